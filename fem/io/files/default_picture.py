"""Writes a picture under a default name, without replacing a user's file. A checksum in the PNG marks it as ours."""

import os
import struct
import zlib
from collections.abc import Callable
from itertools import count
from pathlib import Path

from fem.core.errors import require
from fem.io.files.paths import refusing_os_errors
from fem.io.files.staging import move, remove_abandoned_scratch, require_writable, scratch_in

_END_CHUNK_BYTES = 12
_MARK_BYTES = 12 + len(b"Software\0partfem 00000000")


def _marked(png: bytes) -> bytes:
    """Add a text chunk to a PNG that holds the CRC-32 of the rest."""
    chunk = b"tEXtSoftware\0partfem %08x" % zlib.crc32(png)
    return (
        png[:-_END_CHUNK_BYTES]
        + struct.pack(">I", len(chunk) - 4)
        + chunk
        + struct.pack(">I", zlib.crc32(chunk))
        + png[-_END_CHUNK_BYTES:]
    )


def _is_free(path: Path) -> bool:
    """Whether `path` does not exist, or is a marked picture that has not been changed."""
    if not os.path.isfile(path):
        return not os.path.lexists(path)
    png = path.read_bytes()
    return png == _marked(png[: -_END_CHUNK_BYTES - _MARK_BYTES] + png[-_END_CHUNK_BYTES:])


def require_picture_name(path: Path, size: tuple[int, int]) -> None:
    """Refuse `path` if another's file is there. A PNG of that `size` in pixels may be partfem's, and passes."""
    require_writable(path)
    with refusing_os_errors(path):
        require(
            _is_free(path) or (path.is_file() and path.read_bytes()[12:24] == b"IHDR" + struct.pack(">II", *size)),
            f"{path} exists, and partfem did not write it, so it is not replaced. Rename or remove it, or give the "
            "picture another name.",
        )


def write_default_picture(path: Path, size: tuple[int, int], draw: Callable[[Path], object]) -> Path:
    """Have `draw` write a PNG of `size` pixels, and return where it was put.

    That is `path`, unless a different picture of that size is there without a valid mark. It may be from version
    0.1.0, which left none, or hold the user's notes. It stays, and the new one gets a number.
    """
    require_picture_name(path, size)
    with scratch_in(path.parent) as scratch:
        remove_abandoned_scratch(path.parent)
        drawn = scratch.new / path.name
        draw(drawn)
        png = drawn.read_bytes()
        target = path
        if not _is_free(path) and path.read_bytes() != png:
            target = next(filter(_is_free, (path.with_stem(f"{path.stem}_{number}") for number in count(2))))
        drawn.write_bytes(_marked(png))
        move(drawn, target)
    return target
