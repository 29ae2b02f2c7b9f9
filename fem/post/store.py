"""Holds the arrays of a history: the newest in memory, and the older ones in a scratch file."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fem.core.errors import ConvergenceError
from fem.post.scratch import VARIABLE, ScratchFile, open_scratch_file, scratch_folder

MEMORY_BUDGET = 2**20
"""The bytes of older arrays that a store keeps in memory, so that a short history of a small model opens no file."""

Array = NDArray[Any]


class ScratchError(ConvergenceError):
    """The scratch file takes no more increments. It ends a solve as a failure to converge does, with a `result`."""


def _as_bytes(array: Array) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


class _StoredArray:
    """An array that is in memory until it is spilled. `duplicate_of` is an older one with the same values."""

    __slots__ = ("_file", "_layout", "_offset", "duplicate_of", "in_memory")

    def __init__(self, array: Array) -> None:
        self.in_memory: Array | None = array
        self.duplicate_of: _StoredArray | None = None

    def spill(self, file: ScratchFile) -> None:
        """Move it to `file`. A duplicate, whose original has been spilled before it, takes no space there."""
        array = self.in_memory
        assert array is not None
        original = self.duplicate_of
        if original is None:
            self._offset: int = file.append(_as_bytes(np.ascontiguousarray(array)))
            self._file: ScratchFile = file
            self._layout: tuple[tuple[int, ...], np.dtype[Any]] = array.shape, array.dtype
        else:
            self._offset = original._offset
            self._file = original._file
            self._layout = original._layout
        self.duplicate_of = None
        self.in_memory = None

    def read(self) -> Array:
        """Return the array. One that comes from disk owns its memory, and so outlives the file."""
        array = self.in_memory
        if array is None:
            array = np.empty(*self._layout)
            self._file.read_into(_as_bytes(array), self._offset)
            array.flags.writeable = False  # a change to it would be lost
        return array


class StoredArrays(Mapping[str, Array]):
    """A read-only mapping of arrays by name, each of which is read from its store when it is asked for.

    `arrays | others` reads nothing. `dict(arrays)` reads them all.
    """

    __slots__ = ("_entries", "_store")

    def __init__(self, store: "ArrayStore", entries: dict[str, _StoredArray]) -> None:
        self._store = store
        self._entries = entries

    def __getitem__(self, name: str) -> Array:
        return self._entries[name].read()

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"StoredArrays({', '.join(self)})"

    def __or__(self, others: Mapping[str, Array]) -> "StoredArrays":
        """These and `others`, which stay in memory."""
        return StoredArrays(self._store, self._entries | {name: _StoredArray(array) for name, array in others.items()})

    def __ror__(self, others: Mapping[str, Array]) -> dict[str, Array]:
        return {**others, **self}

    def copy(self) -> dict[str, Array]:
        """Read them all."""
        return dict(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the values themselves. Those that shared a store share a new one when they are unpickled."""
        return ArrayStore.add, (self._store, dict(self))


def _are_equal(first: Array, second: Array) -> bool:
    if first is second:
        return True
    if first.shape != second.shape or first.dtype != second.dtype:
        return False
    stride = first.size // 64 + 1
    return np.array_equal(first.flat[::stride], second.flat[::stride]) and np.array_equal(first, second)


class ArrayStore:
    """Takes the arrays of one increment after another.

    The newest array of each name stays in memory, and so do older ones up to `MEMORY_BUDGET`. The rest go to one
    scratch file, where an array that has not changed since the increment before is not written again. If the file
    fails, all later arrays stay in memory, and `require_space` says why.
    """

    def __init__(self) -> None:
        self._newest: dict[str, _StoredArray] = {}
        self._older: deque[_StoredArray] = deque()
        self._older_bytes = 0
        self._file: ScratchFile | None = None
        self._failure = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayStore, ()

    def add(self, arrays: Mapping[str, Array]) -> StoredArrays:
        """Store the arrays, which the caller must not change afterwards, and return the mapping that reads them."""
        entries = {}
        for name, array in arrays.items():
            entry = _StoredArray(array)
            if previous := self._newest.get(name):
                previous_array = previous.read()
                if _are_equal(array, previous_array):
                    entry.duplicate_of = previous
                self._older.append(previous)
                self._older_bytes += previous_array.nbytes
            self._newest[name] = entry
            entries[name] = entry
        if not self._failure:
            self._spill()
        return StoredArrays(self, entries)

    def _spill(self) -> None:
        try:
            while self._older_bytes > MEMORY_BUDGET:
                if self._file is None or not self._file.is_writable:
                    self._file = open_scratch_file()
                size = self._older[0].read().nbytes
                self._older[0].spill(self._file)
                self._older.popleft()
                self._older_bytes -= size
        except OSError as error:
            self._failure = error.strerror or str(error)

    def require_space(self) -> None:
        """Raise `ScratchError` if the scratch file has failed. Everything that was added can still be read."""
        if not self._failure:
            return
        try:
            folder = str(self._file.folder if self._file else scratch_folder())
        except FileNotFoundError:
            folder = "a temporary folder"
        raise ScratchError(
            f"The solve stopped, because its increments cannot be stored in {folder}: {self._failure}. Free some "
            f"space, or set the environment variable {VARIABLE} to a folder that has enough."
        )
