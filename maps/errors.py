"""The errors that maps raise."""


class MapError(ValueError):
    """A file cannot be read, or a junction cannot be used. The message gives the cause."""


class NothingCrosses(MapError):
    """What a map calls a junction is only a place where a road goes on, or forks."""

    def __init__(self) -> None:
        super().__init__("no two of its lanes cross or merge, so no car has to give way")
