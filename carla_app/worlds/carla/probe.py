"""Asks once whether a CARLA server is there, before the client library is trusted with it.

The library may be missing, cannot be interrupted while it waits, and can abort the process when
something other than CARLA answers. Servers have crashed after a few hundred connections of this
kind, so one that accepts a connection is waited for on it, and all later calls use the library.
"""

import socket

PATIENCE = 0.8  # s

# msgpack-rpc: the request [0, 0, "version", [[false]]], and how [1, 0, nil, result] begins.
_REQUEST = b"\x94\x00\x00\xa7version\x91\x91\xc2"
_REPLY = b"\x94\x01\x00\xc0"


def server_answers(host: str, port: int, patience: float = PATIENCE) -> bool:
    """Whether something at this address answers CARLA's request for its version."""
    try:
        with socket.socket() as link:  # IPv4, as CARLA is
            link.settimeout(patience)
            link.connect((host, port))
            link.sendall(_REQUEST)
            with link.makefile("rb") as reply:
                return reply.read(len(_REPLY)) == _REPLY
    except (OSError, OverflowError, TypeError, ValueError):  # the last three: malformed addresses
        return False
