"""`python -m carla_app.worlds.carla` is another name for `python -m carla_app.check`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("carla_app.check", run_name="__main__")
