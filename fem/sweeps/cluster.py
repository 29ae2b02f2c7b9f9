"""Hands cases to Dask's workers, one to a worker at a time.

Each case is bound to its worker. Dask would otherwise pass a case that kills its worker on to the next, and the next.
"""

import logging
import queue
import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from fem.core.errors import InputError
from fem.core.memory import available
from fem.core.progress import announce
from fem.sweeps.worker import cores, solve_case

PATIENCE = 30.0
"""Seconds to wait for a cluster that has no worker."""
_SCHEDULER_TIMEOUT = 30.0  # seconds after which a scheduler counts as lost
_BYTES_PER_WORKER = 3e9
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # a laptop's sleep is not a worker's death
}
Answer = dict[str, Any]


class Cluster:
    """The Dask cluster of the scheduler at `address`, or else a local one. At most `workers` cases run at once."""

    def __init__(self, address: str | None, workers: int | None) -> None:
        self._address = address
        self._max_workers = workers
        self._stack = ExitStack()
        self._client: Any = None

    def close(self) -> None:
        with suppress(OSError):  # the scheduler may be gone
            self._stack.close()

    def start(self, cases: int) -> None:
        """Connect, or start a local cluster with no more workers than `cases`."""
        if self._client is not None:
            return
        import dask
        from distributed import Client, LocalCluster

        # Every failure becomes a case's reason. Ctrl-C can also break a callback of dask's event loop.
        for log in map(logging.getLogger, ("distributed", "distributed.client", "tornado", "asyncio")):
            self._stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        target = self._address
        if target is None:
            count = min(cases, self._max_workers or max(1, int(min(cores(), available() / _BYTES_PER_WORKER))))
            self._stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            # The workers only wait for their children, so they can live in this process. A user's script then needs
            # no guard of `__main__`.
            local = LocalCluster(
                n_workers=count,
                threads_per_worker=cores(),
                processes=False,
                protocol="tcp://",
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                memory_limit=0,
                silence_logs=False,
            )
            target = self._stack.enter_context(local)
        try:
            self._client = Client(target, timeout=10, set_as_default=False, direct_to_workers=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._address} ({error}). Check the address, such as "
                "tcp://HOST:8786, or leave it out to solve on this machine."
            ) from None
        self._stack.callback(self._client.close, timeout=5)

    def _workers(self) -> dict[str, int] | None:
        """Return each worker's thread count by its address, or None if the scheduler is lost."""
        try:
            return dict(self._client.sync(self._client.scheduler.ncores, callback_timeout=_SCHEDULER_TIMEOUT))
        except (OSError, AttributeError, RuntimeError):
            return None

    def _submit(self, order: bytes, worker: str, neighbours: int, threads: int) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"partfem-{uuid.uuid4().hex}"
            return self._client.submit(solve_case, order, neighbours, threads, key=key, workers=[worker])

    def solve(self, orders: Sequence[Callable[[], bytes]]) -> Iterator[tuple[int, Answer]]:
        """Yield each order's index and answer, as it finishes."""
        waiting = deque(range(len(orders)))
        running = dict[str, tuple[int, Any]]()
        answers: queue.SimpleQueue[tuple[str, int, Answer]] = queue.SimpleQueue()
        no_worker_since: float | None = None
        while waiting or running:
            workers = self._workers()
            if workers:
                no_worker_since = None
            elif no_worker_since is None:
                no_worker_since = time.monotonic()
                announce("Waiting for a worker" if workers is not None else "The scheduler was lost")
            if workers is None or (no_worker_since is not None and time.monotonic() - no_worker_since > PATIENCE):
                cause = "The scheduler was lost" if workers is None else f"No worker came in {PATIENCE:g} s"
                for index in [*(index for index, _ in running.values()), *waiting]:
                    yield index, {"reason": f"{cause}. Check the cluster, and run the sweep again."}
                return
            for worker in running.keys() - workers.keys():
                reason = f"Its worker, {worker}, was lost. Run the sweep again to retry it."
                answers.put((worker, running[worker][0], {"reason": reason}))
            free_slots = min(len(waiting), (self._max_workers or len(workers)) - len(running))
            idle_workers = [worker for worker in workers if worker not in running][: max(free_slots, 0)]
            cases_per_host = Counter(map(_host, [*running, *idle_workers]))
            for worker in idle_workers:
                index = waiting.popleft()
                future = self._submit(orders[index](), worker, cases_per_host[_host(worker)], workers[worker])
                running[worker] = index, future
                threading.Thread(target=_fetch, args=(worker, index, future, answers), daemon=True).start()
            with suppress(queue.Empty):
                worker, index, answer = answers.get(timeout=0.5)
                if worker in running and running[worker][0] == index:
                    running.pop(worker)[1].release()
                    yield index, answer


def _host(address: str) -> str:
    return address.rpartition(":")[0]


def _fetch(worker: str, index: int, future: Any, answers: "queue.SimpleQueue[tuple[str, int, Answer]]") -> None:
    """Queue a case's answer. It runs in a thread, since Dask waits for ever for a result whose worker has died."""
    try:
        answer = future.result()
    except BaseException as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0][:300]
        answer = {"reason": f"The cluster failed ({cause}). Check that it runs and has partfem, and run again."}
    answers.put((worker, index, answer))
