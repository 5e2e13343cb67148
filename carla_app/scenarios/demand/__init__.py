"""Traffic demand: random arrivals, and users' arrival tables and SUMO route files."""
