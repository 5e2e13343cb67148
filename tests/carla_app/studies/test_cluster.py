import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from carla_app.evaluate import main
from carla_app.studies import cluster
from tests.carla_app.studies import spy

pytest.importorskip("distributed", reason="needs the dask extra")

# Every address is given, since Dask would otherwise look for this machine's public one.
NODE = """
import asyncio, sys
from distributed import Scheduler, Worker

async def serve():
    here = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = Worker(sys.argv[1], nthreads=1, **here) if sys.argv[1:] else Scheduler(**here)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(serve())
"""


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    spy.skip_plots(monkeypatch)


@pytest.fixture
def start():
    """Starts a scheduler, or a worker of the one at an address."""
    nodes = []

    def node(*address):
        command = [sys.executable, "-c", NODE, *address]
        nodes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return nodes[-1], nodes[-1].stdout.readline().strip()

    yield node
    for process in nodes:
        process.kill()
        process.communicate()


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path, start, capsys):
    scheduler, address = start()
    workers = {process.pid: process for process, _ in (start(address), start(address))}
    study, hang = spy.install(tmp_path), tmp_path / "hang-1"

    def kill_midway(choose):
        try:
            choose(spy.wait_for_run(tmp_path, 1)).kill()
        finally:
            hang.unlink()

    hang.touch()
    with ThreadPoolExecutor() as pool:
        killer = pool.submit(kill_midway, workers.get)
        assert main([*study, "--scheduler", address]) == 0
        killer.result()
    assert {pid for seed, pid, _ in spy.logged(tmp_path) if seed == 1} == set(workers)
    assert main([*study, "--jobs", "1", "--out", str(tmp_path / "local")]) == 0
    rows = [(tmp_path / name / "runs.csv").read_bytes() for name in ("out", "local")]
    assert rows[0] == rows[1]

    (tmp_path / "log").unlink()
    hang.touch()
    with ThreadPoolExecutor() as pool, pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster, "CONNECT_TIMEOUT", 2.0)
        killer = pool.submit(kill_midway, lambda _: scheduler)
        assert main([*study, "--scheduler", address, "--out", str(tmp_path / "lost")]) == 3
        killer.result()
    errors = capsys.readouterr().err
    assert "lost the Dask scheduler" in errors and "To resume" in errors


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main([*spy.install(tmp_path), "--scheduler", address]) == 3
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_without_dask_the_error_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*spy.install(tmp_path), "--scheduler", "never-used"]) == 2
    assert '".[dask]"' in capsys.readouterr().err
