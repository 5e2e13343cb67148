"""The simulation: the loop, the traffic, the V2X channel, and what a run measures."""
