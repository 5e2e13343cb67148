"""Clients run in a process of their own, because the `carla` wheel can abort it."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[4]


@pytest.fixture
def serve():
    """Starts stand-in servers, each on free ports of its own."""
    pytest.importorskip("carla", reason="CARLA's wheel does not exist for this platform")
    from tests.carla_server.thread import serving

    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(serving(**options))


@pytest.fixture
def closed_port():
    """A port that is ours, and at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def python(tmp_path):
    """Starts Python in an empty folder."""
    started = []

    def start(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        command = [sys.executable, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def client(python):
    """Runs a function of clients.py against a server, and returns its result."""

    def run(name, server, **options):
        script = Path(__file__).with_name("clients.py")
        process = python(script, name, server.port, json.dumps(options))
        out, err = process.communicate(timeout=300)
        assert process.returncode == 0, err
        return json.loads(out.splitlines()[-1])

    return run
