"""SUMO as a second world, and SUMO's output files from any world."""
