"""Run the stand-in CARLA server on 127.0.0.1 until it is interrupted."""

import argparse
import asyncio
import sys
from contextlib import suppress
from dataclasses import fields

from tests.carla_server.faults import Faults
from tests.carla_server.network import HOST, Network


def parse():
    parser = argparse.ArgumentParser(prog="python -m tests.carla_server", description=__doc__)
    parser.add_argument("-p", "--port", type=int, default=2000, help="0 finds a free one")
    group = parser.add_argument_group("faults")
    for fault in fields(Faults):
        kind = {"action": "store_true"} if fault.type is bool else {"type": fault.type}
        flag = "--" + fault.name.replace("_", "-")
        group.add_argument(flag, default=fault.default, help=fault.metadata["help"], **kind)
    options = vars(parser.parse_args())
    port = options.pop("port")
    if not 0 <= port < 65535:
        parser.error(f"--port must lie between 0 and 65534, not {port}")
    return port, Faults(**options)


async def serve(port, faults):
    network = Network(faults)
    try:
        await network.listen(port)
    except OSError as error:
        sys.exit(f"Cannot listen on ports {port} and {port + 1}: {error.strerror}")
    print(f"Stand-in CARLA server on {HOST}:{network.port}", flush=True)
    await network.run()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(*parse()))
