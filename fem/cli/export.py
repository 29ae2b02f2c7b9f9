"""--deck: writes the deck of the solve that a study's or a job's result came from."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fem.core.errors import ConvergenceError, InputError, require
from fem.core.reads import FileAccesses, recording_accesses
from fem.io.abaqus.write.file import check_path, write_deck
from fem.post.solution import Solution
from fem.procedures.common.requests import Solve, watching


class DeckOption:
    """Records the solves of a run, and writes one of them to `file` as a deck. Without a file it does nothing."""

    def __init__(self, file: str | None) -> None:
        self._path = None if file is None else Path(file)
        self._solves: list[tuple[Solve, dict[str, float]]] = []
        self._accesses = FileAccesses()
        if self._path:
            check_path(self._path)

    def _require_no_input(self) -> None:
        require(
            not (self._path and self._accesses.has_read(self._path)),
            f"{self._path} is an input of this run, so the deck is not written over it. Give --deck another name.",
        )

    def _record(self, solve: Solve, seconds: dict[str, float]) -> None:
        self._require_no_input()
        self._solves.append((solve, seconds))

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Record the solves made in this block. One that fails has its deck written, to try it in another program."""
        if self._path is None:
            yield
            return
        try:
            with recording_accesses(self._accesses), watching(self._record):
                yield
        except ConvergenceError as error:
            if not self._solves:
                raise
            try:
                write_deck(self._path, self._solves[-1][0])
            except InputError as refusal:
                error.add_note(f"No deck was written. {refusal}")
            else:
                error.add_note(f"Its deck is {self._path}.")
            raise

    def write(self, result: Solution) -> None:
        """Write the deck of the solve that gave `result`."""
        if self._path:
            self._require_no_input()
            solves = [solve for solve, seconds in self._solves if seconds is result.seconds]
            require(solves, "No deck was written: this result does not come from one solve. Use model.write_deck.")
            notes = write_deck(self._path, solves[0])
            print(f"Deck: {self._path.resolve()}", *(f"- {note}" for note in notes), sep="\n")
