"""A study's report: one HTML page that needs no other file, with its plots and rows beside it."""

import csv
import io
import warnings
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from carla_app.sim.outputs import as_text
from carla_app.studies.paths import folders_in, without_folders
from carla_app.studies.store import FORMAT_VERSION, REPORT, Store
from carla_app.studies.version import code_version

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, ORANGE, GREY = "#0072b2", "#d55e00", "#e69f00", "#555555"
COLOURS = (BLUE, RED, "#009e73", ORANGE, "#cc79a7", "#56b4e9", GREY)
WIDTH = 10.0  # inches, of every figure
DPI = 130
COMMANDS_SHOWN = 5
PLOT_STYLE: Any = {
    "text.parse_math": False,  # a user's "$" is a dollar sign
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.markersize": 5,
    "errorbar.capsize": 2,
}
PAGE_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.2rem }
figure { margin: 1.5rem 0 }
img { width: 100% }
figcaption, footer, .source { color: #555; font-size: .9rem }
footer { margin-top: 3rem; border-top: 1px solid #ddd }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e2e2e2; text-align: left }
th { border-bottom: 2px solid #999; vertical-align: bottom }
.number { text-align: right }
td { white-space: nowrap }
pre { background: #f4f4f4; padding: .6rem; white-space: pre-wrap; font-size: .8rem }
"""


class Report:
    """Every string given to it is shown as text, whoever wrote it, and with no absolute path."""

    def __init__(self, store: Store, title: str, source: str, command: str) -> None:
        self._store, self._title, self._source, self._command = store, title, source, command
        self._parts: list[str] = []
        self._files: list[str] = []
        self._folders = folders_in(store.names)

    def _shown(self, text: str) -> str:
        return escape(without_folders(text, self._folders))

    def heading(self, text: str) -> None:
        """Begin a section."""
        self._parts.append(f"<h2>{self._shown(text)}</h2>")

    def text(self, text: str, echo: bool = False) -> None:
        """Add a paragraph. With `echo`, print it as well."""
        self._parts.append(f"<p>{self._shown(text)}</p>")
        if echo:
            print(text)

    def commands(self, items: Sequence[tuple[str, str]], file: str) -> None:
        """The first few of some (description, command) pairs, all of which are in `file`."""
        for about, command in items[:COMMANDS_SHOWN]:
            self._parts.append(f"<p>{self._shown(about)}</p><pre>{self._shown(command)}</pre>")
        if len(items) > COMMANDS_SHOWN:
            self.text(f"The other {len(items) - COMMANDS_SHOWN:,} are in {file}.")

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], echo: bool = False
    ) -> None:
        """Add a table. Floats get two decimals and None a dash. With `echo`, print it as well."""
        cells = [[_cell(value) for value in row] for row in rows]
        numeric = [all(_is_figure(row[i]) for row in cells) for i in range(len(header))]

        def line(tag: str, row: Sequence[str]) -> str:
            opening = [f'<{tag} class="number">' if number else f"<{tag}>" for number in numeric]
            pairs = zip(opening, row, strict=True)
            row = [f"{start}{self._shown(text)}</{tag}>" for start, text in pairs]
            return f"<tr>{''.join(row)}</tr>"

        lines = "\n".join([line("th", header), *(line("td", row) for row in cells)])
        self._parts.append(f'<div class="table"><table>\n{lines}\n</table></div>')
        if echo:
            _print_table(header, cells, numeric)

    @contextmanager
    def figure(
        self, name: str, caption: str, columns: int = 1, rows: int = 1, height: float = 3.8
    ) -> Iterator[Any]:
        """Gives Matplotlib axes to draw on, a flat array if several, and saves them as NAME.png."""
        from matplotlib import style
        from matplotlib.figure import Figure
        from matplotlib.rcsetup import cycler
        from matplotlib.text import Text

        colours: Any = {"axes.prop_cycle": cycler(color=COLOURS)}
        with style.context(["default", PLOT_STYLE, colours]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = Figure((WIDTH, height), layout="constrained")
            axes = figure.subplots(rows, columns, squeeze=False).flatten()
            yield axes if len(axes) > 1 else axes[0]
            _plain_log_ticks(figure)
            # A plot gets pasted into slides without its page, so it names its world too.
            source = fill(without_folders(self._source, self._folders), 170)
            figure.supxlabel(source, x=0.005, ha="left", size=7.5, color=GREY)
            for label in figure.findobj(Text):
                label.set_text(without_folders(label.get_text(), self._folders))
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=DPI)
        self._store.write(f"{name}.png", image.getvalue())
        address = f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"
        self._parts.append(
            f'<figure><img src="{address}" alt="{self._shown(caption)}">'
            f"<figcaption>{self._shown(caption)}</figcaption></figure>"
        )

    def csv(self, name: str, rows: Sequence[Mapping[str, Any]], newer: Sequence[str] = ()) -> None:
        """Write NAME.csv, with a column for each key of any row.

        Columns that are `newer` than the file's format go after its version, so that none moves.
        """
        stamped = [{**row, "format_version": FORMAT_VERSION} for row in rows]
        last = ["format_version", *newer]
        columns = dict.fromkeys(key for row in rows for key in row if key not in last)
        text = io.StringIO()
        writer = csv.DictWriter(text, [*columns, *last])
        writer.writeheader()
        writer.writerows({key: as_text(value) for key, value in row.items()} for row in stamped)
        self._store.write(f"{name}.csv", text.getvalue().encode(errors="replace"))
        self._files.append(f"{name}.csv")

    def save(self) -> Path:
        """Write the page."""
        title, body = self._shown(self._title), "\n".join(self._parts)
        page = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · TrustCross</title>
<style>{PAGE_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p class="source">{self._shown(self._source)}</p>
{body}
<footer>
<p>Rows: {self._shown(", ".join(self._files))}. Made by TrustCross {code_version()} with</p>
<pre>{self._shown(self._command)}</pre>
</footer>
</body>
</html>
"""
        self._store.write(REPORT, page.encode(errors="replace"))
        return self._store.path / REPORT


def simulated(scenario: "Scenario") -> str:
    """The `source` of a study that runs `scenario`."""
    place = Path(scenario.map).name or scenario.town
    return f"Simulated in the {scenario.world} world with statistical vision. Junction: {place}."


def legend_above(axes: Any, columns: int = 4) -> None:
    """One legend for the whole figure, of what is labelled on `axes`, clear of the data."""
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=columns)


def _plain_log_ticks(figure: Any) -> None:
    """Matplotlib writes them as mathematics, which is switched off."""
    from matplotlib.ticker import LogFormatter, NullFormatter

    for axes in figure.axes:
        for axis in axes.xaxis, axes.yaxis:
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter("{x:g}")
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(NullFormatter())


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{round(value, 2) + 0.0:.2f}" if isinstance(value, float) else str(value)


def _is_figure(text: str) -> bool:
    return text[:1] in "0123456789+-"


def _print_table(
    header: Sequence[str], cells: Sequence[Sequence[str]], numeric: Sequence[bool]
) -> None:
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    for row in [header, *cells]:
        padded = zip(row, widths, numeric, strict=True)
        line = "  ".join(text.rjust(n) if right else text.ljust(n) for text, n, right in padded)
        print(f"  {line.rstrip()}")
