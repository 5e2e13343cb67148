"""Road-side cameras: where they hang, where their boxes lie on the road, and what they track."""
