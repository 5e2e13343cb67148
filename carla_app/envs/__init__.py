"""A PettingZoo environment over the same loop, for learning to drive under attack.

It needs the `learn` extra: pip install "trustcross[learn]".
"""

try:
    from carla_app.envs.junction import parallel_env
    from carla_app.envs.observation import observe
except ModuleNotFoundError as error:
    if error.name not in ("pettingzoo", "gymnasium"):
        raise
    raise ModuleNotFoundError(
        'carla_app.envs needs PettingZoo. In the checkout, run: pip install ".[learn]"',
        name=error.name,
    ) from None

__all__ = ["observe", "parallel_env"]
