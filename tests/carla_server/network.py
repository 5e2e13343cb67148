"""The two sockets: calls on one port, and sensor streams on the next."""

import asyncio
import struct
import traceback
from collections import defaultdict
from contextlib import suppress

import msgpack

from tests.carla_server import wire
from tests.carla_server.simulator import Simulator
from tests.carla_server.towns import FIRST_TOWN

HOST = "127.0.0.1"
FREE_RUNNING_PERIOD = 0.05  # s between frames in asynchronous mode


class Network:
    """Serves a `Simulator`. All of it runs on one event loop, as CARLA's does on one thread."""

    def __init__(self, faults, town=FIRST_TOWN):
        self.simulator = Simulator(self, faults, town)
        self.port = 0
        self.bugs = []  # tracebacks of calls that the stand-in could not handle
        self.hung = False
        self.connections = 0  # made to the port for calls
        self._listeners = []
        self._writers = set()
        self._subscribers = defaultdict(set)
        self._ended = asyncio.Event()

    async def listen(self, port):
        """Bind `port` and the next one. For port 0, find a free pair."""
        while not self._listeners:
            calls = await asyncio.start_server(self._serve_calls, HOST, port)
            self.port = calls.sockets[0].getsockname()[1]
            try:
                streams = await asyncio.start_server(self._serve_stream, HOST, self.port + 1)
                self._listeners = [calls, streams]
            except OSError:
                calls.close()
                if port:
                    raise

    async def run(self):
        while not self._ended.is_set():
            await asyncio.sleep(FREE_RUNNING_PERIOD)
            self.simulator.idle()

    def die(self):
        """Drop every connection without a word."""
        for listener in self._listeners:
            listener.close()
        for writer in self._writers:
            writer.transport.abort()
        self._ended.set()

    def has_listener(self, stream):
        return bool(self._subscribers[stream])

    def send(self, stream, message):
        for writer in self._subscribers[stream]:
            if not writer.is_closing():
                writer.write(message)

    async def _serve_stream(self, reader, writer):
        self._writers.add(writer)
        with suppress(ConnectionError, asyncio.IncompleteReadError, asyncio.CancelledError):
            (stream,) = struct.unpack("<I", await reader.readexactly(4))
            self._subscribers[stream].add(writer)
            try:
                await reader.read()
            finally:
                self._subscribers[stream].discard(writer)
        self._writers.discard(writer)
        writer.close()

    async def _serve_calls(self, reader, writer):
        self._writers.add(writer)
        self.connections += 1
        unpacker = msgpack.Unpacker()
        with suppress(ConnectionError, asyncio.CancelledError):
            while data := await reader.read(1 << 16):
                unpacker.feed(data)
                for _, number, method, ((unacknowledged,), *arguments) in unpacker:
                    if self.hung and method != "version":  # CARLA answers that on another thread
                        continue
                    error, result = self._call(method, arguments)
                    reply = [1, number, error, None if unacknowledged else result]
                    if not writer.is_closing():
                        writer.write(msgpack.packb(reply))
        self._writers.discard(writer)
        writer.close()

    def _call(self, method, arguments):
        self.simulator.calls[method] += 1
        try:
            if method == "apply_batch":
                return None, self.simulator.apply_batch(*arguments)
            return None, wire.respond(getattr(self.simulator, f"on_{method}"), *arguments)
        except Exception:
            self.bugs.append(traceback.format_exc())
            traceback.print_exc()
            return f"the stand-in cannot handle {method}", None
