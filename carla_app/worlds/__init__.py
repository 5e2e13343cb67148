"""The simulators that the loop can drive, behind the one interface of `base`."""
