"""A connection to a server, and the list of what must be undone before leaving it."""

from __future__ import annotations

import ctypes
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from threading import Thread
from typing import Any, NamedTuple

from carla_app.errors import BadInput, SimulatorError
from carla_app.worlds.carla.probe import PATIENCE, server_answers

SUPPORTED = ("0.9.15", "0.9.16")
RETRY_PERIOD = 0.25  # s
WATCH_TIMEOUT = 2.0  # s in which a live server tells its version
LOADING_TIMEOUT = 180.0  # s; a town's first load also compiles its shaders
_RELEASE = re.compile(r"\d+\.\d+\.\d+")


class Server(NamedTuple):
    """Where the server is and how to treat it."""

    host: str = "127.0.0.1"
    port: int = 2000
    timeout: float = 10.0  # s, for the server to appear and then for each call
    recorder: str | None = None  # a file, on the server, for CARLA's own recorder

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def timed_out(error: Exception) -> bool:
    """The client library raises RuntimeError for everything, so only the text tells."""
    return "time-out" in str(error) or "rpc::timeout" in str(error)


class Session:
    """Connects, and checks that the server and the client library match."""

    def __init__(self, server: Server) -> None:
        if not 0 < server.port < 65535:
            raise BadInput(f"the port must lie between 1 and 65534, not {server.port}.")
        if not 0 < server.timeout <= 86400:
            raise BadInput(f"the timeout must lie between 0 and 86400 s, not {server.timeout}.")
        self.server = server
        self.notes: list[str] = []
        self.world: Any = None
        self._watcher: Any = None
        self._undo: list[Callable[[], object]] = []
        # The destructors of a client and of a listening sensor abort the process once the server
        # has gone. So this list is immortal, and `close` empties it only if the server is alive.
        self.pinned: list[Any] = []
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.pinned))
        carla = _import_wheel()
        _await_server(server)
        with self.guard("connecting"):
            self.client: Any = carla.Client(server.host, server.port)
            self.pinned.append(self.client)
            self.client.set_timeout(server.timeout)
            # A second client, to ask whether the server lives while the first is waiting on it.
            self._watcher = carla.Client(server.host, server.port, 1)
            self.pinned.append(self._watcher)
            self._watcher.set_timeout(min(server.timeout, WATCH_TIMEOUT))
            self.versions = self.client.get_client_version(), self.client.get_server_version()
        self._compare_versions(*self.versions)
        with self.guard(f"opening its data stream (port {server.port + 1} must be reachable too)"):
            self.world = self.client.get_world()

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    @contextmanager
    def guard(self, doing: str) -> Iterator[None]:
        """Turn the library's errors into a SimulatorError that says what was under way."""
        try:
            yield
        except SimulatorError:
            raise
        except RuntimeError as error:
            raise SimulatorError(self._explain(error, doing)) from error

    @contextmanager
    def optional(self, task: str) -> Iterator[None]:
        """For what a run can do without: a refusal becomes a note."""
        try:
            yield
        except RuntimeError as error:
            if timed_out(error):
                raise
            self.note(f"The server could not {task}: {error}")

    def load(self, loader: Callable[[], Any]) -> None:
        """Replace `world` by the result of a slow call, during which servers often crash."""
        loaded: Future[Any] = Future()

        def work() -> None:
            try:
                loaded.set_result(loader())
            except Exception as error:
                loaded.set_exception(error)

        self.client.set_timeout(max(self.server.timeout, LOADING_TIMEOUT))
        try:
            Thread(target=work, daemon=True).start()
            try:
                self._watch(loaded)
            except KeyboardInterrupt:
                # Nothing can be undone on a loading server, and a call that returns while Python
                # exits aborts it.
                self._watch(loaded)
                raise
            self.world = loaded.result()
        finally:
            self.client.set_timeout(self.server.timeout)

    def on_close(self, undo: Callable[[], object]) -> None:
        """Register `undo` before making the change, so that an interruption cannot fall between."""
        self._undo.append(undo)

    def close(self) -> None:
        """Undo every change, the latest first, for as long as the server answers."""
        if self.client is None:
            return
        alive = self._answers()
        while self._undo:
            undo = self._undo.pop()
            try:
                if alive:
                    undo()
            except (Exception, KeyboardInterrupt) as error:
                alive = not (isinstance(error, RuntimeError) and timed_out(error))
                self.note(f"The server may not be as it was found: {error!r}")
        if alive:
            self.pinned.clear()
        self.client = self.world = self._watcher = None

    def _watch(self, loaded: Future[Any]) -> None:
        heard = time.monotonic()
        while not wait([loaded], timeout=1.0).done:
            if self._answers():  # CARLA tells its version from another thread, even while loading
                heard = time.monotonic()
            elif time.monotonic() - heard > self.server.timeout:
                raise RuntimeError("time-out")

    def _answers(self) -> bool:
        try:
            return bool(self._watcher and self._watcher.get_server_version())
        except RuntimeError:
            return False

    def _explain(self, error: RuntimeError, doing: str) -> str:
        subject = f"the CARLA server at {self.server}"
        if not self._answers():
            self._watcher = None  # so that closing does not wait for it again
            return (
                f"{subject} went away while {doing}. Its own log says why; running out of GPU "
                "memory is the usual cause. Start it again and repeat the run."
            )
        if timed_out(error):
            return (
                f"{subject} did not answer within {self.server.timeout:g} s while {doing}. "
                "Raise --timeout if it is only slow, and restart it if it hangs."
            )
        return f"{subject} failed while {doing}: {error}"

    def _compare_versions(self, ours: str, theirs: str) -> None:
        """The library only warns of a mismatch, and may abort at any later call."""
        client, server = (
            match[0] if (match := _RELEASE.match(v)) else None for v in (ours, theirs)
        )
        if server and server not in SUPPORTED:
            raise SimulatorError(
                f"the server at {self.server} is CARLA {theirs}, but only "
                f"{' and '.join(SUPPORTED)} are supported (0.10 has other physics and no Town05). "
                "Start one of those, or use --world embedded."
            )
        if server and client and server != client:
            python = ", which needs Python 3.10" if server == "0.9.15" else ""
            raise SimulatorError(
                f"the server at {self.server} is CARLA {theirs}, but the client library is {ours}. "
                f"Run `pip install carla=={server}`{python}."
            )
        if ours != theirs:
            self.note(
                f"The server calls itself {theirs} and the client library {ours}. If the run "
                "crashes, install the wheel that was built with the server."
            )


def _import_wheel() -> Any:
    try:
        import carla
    except ImportError as error:
        raise BadInput(
            f"CARLA's client library cannot be loaded ({error}). Run `pip install carla==0.9.16`, "
            "or the version of your server; it exists for x86-64 Linux and Windows with Python "
            "3.10 to 3.12. Or use --world embedded."
        ) from error
    return carla


def _await_server(server: Server) -> None:
    deadline = time.monotonic() + server.timeout
    # An attempt ends before the deadline only if it was turned away, so it reached no server.
    while not server_answers(server.host, server.port, max(deadline - time.monotonic(), PATIENCE)):
        if time.monotonic() >= deadline:
            raise SimulatorError(
                f"no CARLA server answered at {server} within {server.timeout:g} s. Start one with "
                f"`./CarlaUE4.sh -RenderOffScreen -carla-rpc-port={server.port}` (CarlaUE4.exe on "
                "Windows), or run without one with --world embedded."
            )
        time.sleep(RETRY_PERIOD)
