"""The stand-in on a thread of the test's own process, where its state can be inspected."""

import asyncio
import time
from contextlib import contextmanager
from threading import Thread

from tests.carla_server.faults import Faults
from tests.carla_server.network import Network


class Running:
    def __init__(self, network, loop):
        self.network, self.simulator, self.port = network, network.simulator, network.port
        self._loop = loop

    def do(self, function, *arguments):
        """Call `function` on the server's thread."""

        async def call():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result()

    def state(self):
        """All that a client should leave as it found it."""
        simulator = self.simulator
        return self.do(
            lambda: {
                "actors": sorted(actor.kind for actor in simulator.actors.values()),
                "settings": _rounded(simulator.settings),
                "weather": _rounded(simulator.weather),
                "spectator": _rounded(simulator.spectator.transform),
                "lights": [(light.colour, light.frozen) for light in simulator.lights],
                "hidden": set(simulator.hidden),
                "recording": simulator.recording,
            }
        )

    def wait_until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not self.do(condition, self.simulator):
            assert time.monotonic() < deadline, "the server never reached the awaited state"
            time.sleep(0.02)


def _rounded(values):
    """Some numbers come back in single precision."""
    return [round(value, 5) if isinstance(value, float) else value for value in values]


@contextmanager
def serving(town="Town05", port=0, **faults):
    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever, daemon=True)
    thread.start()
    network = Network(Faults(**faults), town)
    asyncio.run_coroutine_threadsafe(network.listen(port), loop).result()
    ended = asyncio.run_coroutine_threadsafe(network.run(), loop)
    try:
        yield Running(network, loop)
    finally:
        loop.call_soon_threadsafe(network.die)
        ended.result()
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.01), loop).result()  # sockets close
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
    assert not network.bugs
