"""A small process that ends a child whose parent has died: `python -S guardian.py SCRATCH`.

The parent writes the child's process id to the guardian's input, and holds that open. However the parent dies, the
system closes it. A thread within the child could not be relied on, since native code may keep it from running.
This file runs by its path, and imports only the standard library.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress


def kill_tree(process_id: int) -> None:
    """End a child that leads its own process group, with all that it started."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process_id, signal.SIGKILL)
        else:
            import subprocess

            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process_id)], capture_output=True, check=False)


def _guard(scratch: str) -> None:
    process_id = sys.stdin.buffer.read()
    if process_id:
        kill_tree(int(process_id))
    for _ in range(20):  # the child's files stay open for a moment
        shutil.rmtree(scratch, ignore_errors=True)
        if not os.path.exists(scratch):
            break
        time.sleep(0.1)


if __name__ == "__main__":
    _guard(sys.argv[1])
