"""Measuring a run from true states. Nothing here feeds back into it."""
