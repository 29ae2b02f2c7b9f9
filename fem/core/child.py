"""Runs work that may crash its process, as gmsh and VTK can, in a child. No child outlives its parent."""

import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

from fem.core import guardian, reads
from fem.core.errors import PartfemError
from fem.core.progress import announce, show_progress

_INPUT = "input"
_LOG = "log"
_ANSWER = "answer"
_NEWS = "news"
_SECONDS_BETWEEN_LOOKS = 0.1

_news_file: ContextVar[Path | None] = ContextVar("news_file", default=None)


def _start(arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start Python in a process group of its own, so that the parent alone decides what Ctrl-C does."""
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


class Child:
    """A Python process that imports what this one does. `scratch` is a private folder that lasts as long as it."""

    def __init__(self, scratch: Path, watcher: subprocess.Popen[bytes]) -> None:
        self.scratch = scratch
        self._watcher = watcher
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, arguments: Sequence[str], data: bytes = b"", environment: Mapping[str, str] | None = None) -> None:
        """Start it. `arguments` are the interpreter's, `data` is its input, and `environment` adds variables."""
        variables = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path if folder),
            "PYTHONIOENCODING": "utf-8:backslashreplace",
            **(environment or {}),
        }
        (self.scratch / _INPUT).write_bytes(data)
        with (self.scratch / _INPUT).open("rb") as source, (self.scratch / _LOG).open("wb") as log:
            self._process = _start(arguments, stdin=source, stderr=log, env=variables)
        assert self._watcher.stdin
        with suppress(OSError):
            self._watcher.stdin.write(str(self._process.pid).encode())

    def wait(self, timeout: float | None = None) -> int | None:
        """Return its exit status, or None if it still runs after `timeout` seconds."""
        assert self._process
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):  # on Windows, Ctrl-C is noticed only between waits
                self._process.wait(0.02)
        return self._process.returncode

    def processor_seconds(self) -> float:
        """Return the processor time that it has used, which a busy machine does not inflate."""
        import psutil

        assert self._process
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            # On Windows, a virtual environment's Python only starts the real one.
            return sum(sum(member.cpu_times()[:2]) for member in (process, *process.children(recursive=True)))
        return 0.0

    def last_words(self) -> str:
        """Return the last line of its standard error."""
        lines = (self.scratch / _LOG).read_bytes()[-10_000:].decode(errors="replace").strip().splitlines()
        return lines[-1][:300] if lines else ""

    def end(self) -> None:
        """Kill it, and all that it started."""
        if self._process:
            if self._process.poll() is None or hasattr(os, "killpg"):  # a process group outlasts its leader
                guardian.kill_tree(self._process.pid)
            self._process.kill()
            self._process.wait()


@contextmanager
def child_process() -> Iterator[Child]:
    """Yield a child to start once. It ends with the block, or with this process if that is killed."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="partfem-", ignore_cleanup_errors=True))
        scratch = Path(folder).resolve()
        command = ["-S", guardian.__file__, str(scratch)]
        watcher = stack.enter_context(_start(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0))
        stack.callback(watcher.kill)
        child = Child(scratch, watcher)
        stack.callback(child.end)
        yield child


def ending_of(status: int) -> str:
    """Describe how a process with this exit status ended, such as "was killed by SIGSEGV"."""
    if status < 0:
        names = {member.value: member.name for member in signal.Signals}
        return f"was killed by {names.get(-status, f'signal {-status}')}"
    if status >= 0xC0000000:  # Windows gives the code of the fault
        return f"crashed with code 0x{status:X}"
    return f"ended with status {status}"


def _tell_parent(kind: str, value: str | float) -> None:
    if path := _news_file.get():
        with path.open("a", encoding="utf-8") as news:
            news.write(json.dumps([kind, value]) + "\n")


def allow(seconds: float) -> None:
    """In a child of `call_apart`, count the work as stalled once it has used that much more processor time."""
    _tell_parent("limit", time.process_time() + seconds)


def _watch(child: Child) -> str | None:
    """Wait for the child and pass on its progress. Return why it gave no answer, or None if it did."""
    limit = float("inf")
    with (child.scratch / _NEWS).open("a+b") as news:
        news.seek(0)
        unread = b""
        next_look = time.monotonic()
        while True:
            status = child.wait(_SECONDS_BETWEEN_LOOKS)
            *lines, unread = (unread + news.read()).split(b"\n")
            for kind, value in map(json.loads, lines):
                if kind == "limit":
                    limit = value
                else:
                    announce(value)
            if status is not None:
                return (child.last_words() or f"It {ending_of(status)}.") if status else None
            if limit < float("inf") and time.monotonic() > next_look:
                next_look = time.monotonic() + 1
                if child.processor_seconds() > limit:
                    return f"It was stopped after {limit:.0f} s of work."


def call_apart(crashed: PartfemError, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function in a child process, and return its value or raise its `PartfemError`.

    If the child ends in any other way, or overruns what it has asked for by `allow`, `crashed` is raised, with the
    cause added. Its progress is passed on.
    """
    with child_process() as child:
        call = pickle.dumps((function, arguments, reads.is_recording()))
        child.start(["-m", "fem.core.child", str(child.scratch)], call)
        if cause := _watch(child):
            raise type(crashed)(f"{crashed} ({cause})")
        value, accesses = pickle.loads((child.scratch / _ANSWER).read_bytes())
    reads.note(accesses)
    if isinstance(value, PartfemError):
        raise value
    return value


def _serve(scratch: Path) -> None:
    function, arguments, recorded = pickle.load(sys.stdin.buffer)
    tempfile.tempdir = str(scratch)  # so that its temporary files go even if it is killed
    accesses = reads.FileAccesses()
    _news_file.set(scratch / _NEWS)
    with ExitStack() as stack:
        stack.enter_context(show_progress(partial(_tell_parent, "progress")))
        if recorded:
            reads.record_lookups_too()
            stack.enter_context(reads.recording_accesses(accesses))
        try:
            value = function(*arguments)
        except PartfemError as error:
            value = error
    (scratch / _ANSWER).write_bytes(pickle.dumps((value, accesses)))


if __name__ == "__main__":
    from fem.core import child as imported  # the module whose `allow` the work calls

    imported._serve(Path(sys.argv[1]))
