"""Keeps a subclass that changes how a load or an element acts from being written as its parent is."""


def inherits_stale_cards(cls: type, physical_methods: set[str]) -> bool:
    """Whether a class overrides one of `physical_methods` below the class that its `write_cards` comes from.

    Those cards were written for other forces, so the base class's, which ask the methods themselves, must stand in.
    """
    for ancestor in cls.__mro__:
        if "write_cards" in vars(ancestor):
            return False
        if physical_methods & vars(ancestor).keys():
            return True
    return False
