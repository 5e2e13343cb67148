"""Progress through a number of things."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

LOG_EVERY = 30.0  # s between lines where there is no terminal


@contextmanager
def progress(what: str, total: int | None, done: int = 0) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each item: a bar on a terminal, and lines in a log."""
    from rich import progress as bars
    from rich.console import Console

    console, logged = Console(stderr=True, soft_wrap=True), monotonic()
    columns: list[Any] = [bars.BarColumn(), bars.MofNCompleteColumn(), what]
    columns += [bars.TimeElapsedColumn(), bars.TimeRemainingColumn()]
    bar = bars.Progress(*columns, console=console, disable=not console.is_terminal)
    task = bar.add_task(what, total=total, completed=done)

    def advance() -> None:
        nonlocal done, logged
        done += 1
        bar.advance(task)
        if not console.is_terminal and (done == total or monotonic() - logged > LOG_EVERY):
            logged = monotonic()
            print(f"{done:,}{f' of {total:,}' if total else ''} {what}", file=sys.stderr)

    with bar:
        yield advance
