"""Worker processes on this machine.

`concurrent.futures` can neither stop a running task nor say which one killed its process.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from threading import Thread, current_thread, main_thread
from typing import Any

from carla_app.studies.jobs import Failure, Row, Task, perform

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
MOST_ON_WINDOWS = 60  # it cannot wait on more pipes at once

Outcomes = Generator[tuple[str, Row | Failure], None, None]  # by key, as they finish


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(tasks: Mapping[str, Task], processes: int) -> Outcomes:
    """Do `tasks`. However the caller stops, no worker outlives it."""
    waiting = deque(tasks.items())
    workers: dict[Any, _Worker] = {}  # by pipe
    if os.name == "nt":
        processes = min(processes, MOST_ON_WINDOWS)
    try:
        while waiting or workers:
            while waiting and len(workers) < processes:
                worker = _Worker()
                workers[worker.pipe] = worker
                worker.give(*waiting.popleft())
            for pipe in wait(list(workers)):
                worker = workers[pipe]
                key, outcome = worker.key, worker.take()
                if waiting and worker.process.is_alive():
                    worker.give(*waiting.popleft())
                else:
                    workers.pop(pipe).stop()
                yield key, outcome
    finally:
        for worker in workers.values():
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy the progress bar's locks
        self.key = ""
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _inheritance():
            self.process.start()
        far_end.close()

    def give(self, key: str, task: Task) -> None:
        self.key = key
        with suppress(OSError):  # it has died, which `take` reports
            self.pipe.send(task)

    def take(self) -> Row | Failure:
        try:
            outcome: Row | Failure = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            return Failure(f"its process ended with status {self.process.exitcode}")
        return outcome

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@contextmanager
def _inheritance() -> Iterator[None]:
    """A process started within has one thread, and leaves Ctrl-C to its parent from the start."""
    before = {name: os.environ.get(name) for name in THREAD_LIMITS}
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    in_main_thread = current_thread() is main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main_thread else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(perform(pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
