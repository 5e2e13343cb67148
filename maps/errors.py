"""The one error that maps raise."""


class MapError(ValueError):
    """A map cannot be read, or a junction cannot be used. The message gives the cause."""
