"""The world on a CARLA 0.9.15 or 0.9.16 server. Importing it does not load the `carla` wheel."""
