"""The steps of the `train` command."""
