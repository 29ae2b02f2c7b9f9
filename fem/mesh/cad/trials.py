"""Finds which of many changes OpenCASCADE can make together, although some make it fail, crash or stall."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

from fem.core.child import allow

_PATIENCE = 20.0  # seconds of processor time for a trial


class Trials:
    """The outcomes of trials. They are kept in the file `journal`, if given, for a later process to go on from.

    A trial that is entered there with no outcome has ended its process, and counts as failed.
    """

    def __init__(self, journal: Path | None = None) -> None:
        self._journal = journal
        self.outcomes: dict[str, bool | None] = json.loads(journal.read_text()) if journal and journal.exists() else {}

    def _enter(self, key: str, outcome: bool | None) -> None:
        self.outcomes[key] = outcome
        if self._journal:
            self._journal.write_text(json.dumps(self.outcomes))

    def _passes(self, subject: str, changes: list[int], works: Callable[[list[int]], bool]) -> bool:
        key = f"{subject} {changes}"
        if key not in self.outcomes:
            self._enter(key, None)
            allow(_PATIENCE + 0.2 * len(changes))
            outcome = works(changes)
            allow(float("inf"))
            self._enter(key, outcome)
        return bool(self.outcomes[key])

    def feasible(self, subject: str, count: int, works: Callable[[list[int]], bool], most_trials: int) -> list[int]:
        """Return those of `count` changes that `works` together: all, or else as many as halving the list finds."""
        accepted: list[int] = []
        pending: list[Sequence[int]] = [range(count)] if count else []
        for _ in range(most_trials):
            if not pending:
                break
            group = pending.pop(0)
            changes = sorted([*accepted, *group])
            if self._passes(subject, changes, works):
                accepted = changes
            elif len(group) > 1:
                pending += [group[: len(group) // 2], group[len(group) // 2 :]]
        return accepted
