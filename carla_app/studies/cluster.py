"""Workers of a Dask cluster."""

import logging
import sys
from collections.abc import Mapping
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any
from uuid import uuid4

from carla_app.errors import BadInput, SimulatorError
from carla_app.studies.jobs import Failure, Task, perform
from carla_app.studies.workers import Outcomes

CONNECT_TIMEOUT = 10.0  # s
IN_FLIGHT = 2000  # tasks; enough for any cluster, and few enough for its scheduler


def connect(address: str) -> Any:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise BadInput(
            '--scheduler needs Dask: run pip install ".[dask]" in the checkout.'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks repeat our errors
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise BadInput(f"--scheduler {address} is not like tcp://HOST:PORT: {error}") from None
    except OSError:
        raise SimulatorError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave "
            "--scheduler out to use this machine."
        ) from None
    if not client.nthreads():
        print(f"The scheduler at {address} has no workers yet. Waiting.", file=sys.stderr)
    return client


def run_on_cluster(tasks: Mapping[str, Task], address: str) -> Outcomes:
    """Do `tasks`. Dask gives those of a lost worker to another."""
    with connect(address) as client:
        from distributed import as_completed

        waiting, keys, study = iter(tasks.items()), {}, uuid4().hex
        finished = as_completed(loop=client.loop)

        def submit(number: int) -> None:
            for key, task in islice(waiting, number):
                future = client.submit(perform, task, key=f"trustcross-{study}{key}")
                keys[future.key] = key
                finished.add(future)

        submit(IN_FLIGHT)
        for future in finished:
            try:
                outcome = future.result()
            except (CancelledError, OSError):
                raise SimulatorError(f"lost the Dask scheduler at {address}.") from None
            except Exception as error:  # such as a task that has killed several workers
                outcome = Failure(f"{type(error).__name__}: {error}")
            yield keys.pop(future.key), outcome
            future.release()
            submit(1)
