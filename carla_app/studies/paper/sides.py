"""The two controllers that each part runs beside the published figures."""

from collections.abc import Sequence

from carla_app.studies.jobs import Row

AS_PRINTED = {"control.controller": "paper", "vision.policy": "single-look"}
PREFIX = "printed_"  # of the columns that hold the results of the paper's controller


def split(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The runs of our controller, and those of the paper's."""
    printed = [row for row in rows if row["controller"] == "paper"]
    return [row for row in rows if row["controller"] != "paper"], printed


def beside(ours: Row, printed: Row | None, shared: Sequence[str]) -> Row:
    """One row with both sides' results. The `shared` keys name the case, and stand once."""
    theirs = {PREFIX + key: value for key, value in (printed or {}).items() if key not in shared}
    return ours | theirs


def newer(rows: Sequence[Row]) -> list[str]:
    """The columns that the comparison has added to a file."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return [key for key in keys if key.startswith(PREFIX) or key == "qp_infeasible"]
