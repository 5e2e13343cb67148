"""The embedded world: simple cars and a renderer, with no server, GPU or display."""
