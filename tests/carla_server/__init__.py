"""A stand-in for a CARLA server: its wire protocol over a small and awkward simulator.

The unmodified `carla` wheel connects to it. It shows that a client makes the right calls in the
right order and survives faults. It cannot show how Unreal's cars drive or what its cameras see.
"""
