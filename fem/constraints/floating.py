"""Holds the rigid-body modes that no load drives."""

from fem.constraints.constraint import Constraint


class Floating(Constraint):
    """Holds the mean of each rigid motion that the supports leave free. Loads that drive such a motion are refused."""
