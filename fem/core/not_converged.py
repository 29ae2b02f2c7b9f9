"""How an increment says that it failed."""


class NotConvergedError(ArithmeticError):
    """This increment found no equilibrium. A smaller one may; if none does, the user is told the `remedy`."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.remedy = remedy
