"""Turning failures into a message and an exit status."""

import argparse
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from carla_app.errors import BadInput, SimulatorError, nearest, unknown

BAD_INPUT, SIMULATOR_FAILED, INTERRUPTED = 2, 3, 130


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors are one line and name the nearest valid choice."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"allow_abbrev": False, **kwargs})
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that "-84,7" is a value

    def error(self, message: str) -> NoReturn:
        if stray := re.match(r"unrecognized arguments: (-[^ =]+)", message):
            guess = nearest(stray[1], self._option_string_actions, cutoff=0.6)
            message += f". Did you mean {guess}?" if guess else ""
        self.exit(BAD_INPUT, f"error: {message}\nSee {self.prog} --help.\n")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            what = (
                action.option_strings[-1]
                if action.option_strings
                else action.metavar or action.dest
            )
            self.error(str(unknown(str(what), str(value), map(str, action.choices))))


def guarded(command: Callable[[Sequence[str] | None], int], argv: Sequence[str] | None) -> int:
    """Run a command. SIGTERM counts as Ctrl-C, so that both clean up and keep the results."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in signal.SIGINT, signal.SIGTERM:  # a background job starts with SIGINT ignored
            previous[number] = signal.signal(number, signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page may lack a Greek letter
            stream.reconfigure(errors="replace")
    try:
        return command(argv)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return INTERRUPTED
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except SimulatorError as error:
        print(f"error: {error}", file=sys.stderr)
        return SIMULATOR_FAILED
    except ValueError as error:
        from maps import MapError  # late, so that --help needs no numpy

        if not isinstance(error, BadInput | MapError):
            raise
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
