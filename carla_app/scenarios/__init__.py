"""Scenarios: the settings of a run, the shipped ones, and their files."""
