"""Readers for OpenDRIVE and SUMO networks, and for the text and XML under them."""
