"""The studies of `python -m carla_app.evaluate`, and the runner and report that they share.

A study's module is imported for its --help, so it loads anything heavy late.
"""
