"""The *MODEL CHANGE cards that switch contact pairs off and on."""

from collections.abc import Mapping, Sequence

from fem.contact.pairs import Contact, Pair
from fem.core.errors import require
from fem.io.abaqus.write.cards import Lines


def model_change_lines(
    pairs: Sequence[Pair], before: frozenset[str], inactive: frozenset[str], surfaces: Mapping[str, str]
) -> Lines:
    """Yield those of a step. `inactive` names the pairs that are off in it, and `before` those of the step before."""
    for pair in pairs:
        if pair.name in before ^ inactive:
            require(
                isinstance(pair, Contact),
                f"A deck cannot switch the tie {pair.name!r} off. Write a deck without it, or keep it in every step.",
            )
            yield f"*MODEL CHANGE,TYPE=CONTACT PAIR,{'REMOVE' if pair.name in inactive else 'ADD'}"
            yield f"{surfaces[pair.first]},{surfaces[str(pair.second)]}"
