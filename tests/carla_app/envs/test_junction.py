import runpy
import warnings

import numpy as np
import pytest

from carla_app import BadInput
from tests.carla_app.pages import write_examples

pettingzoo_test = pytest.importorskip("pettingzoo.test", reason="needs the `learn` extra")

from carla_app.envs import parallel_env  # noqa: E402

SMALL = {"world": "embedded", "traffic.vehicles": 4, "traffic.rate": 600, "attack.ghosts": 1}
DENSE = SMALL | {"traffic.vehicles": 8, "traffic.rate": 5000, "attack.ghosts": 2}


def play(env, seed, action):
    """The summed reward, and the summed infos."""
    env.reset(seed=seed)
    reward, totals = 0.0, {"collisions": 0, "interventions": 0}
    while env.agents:
        observations, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, action))
        assert all(env.observation_space(a).contains(seen) for a, seen in observations.items())
        reward += sum(rewards.values())
        totals = {key: n + sum(info[key] for info in infos.values()) for key, n in totals.items()}
    return reward, totals


def test_it_passes_pettingzoos_own_tests():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pettingzoo_test.parallel_api_test(
            parallel_env("sybil", SMALL | {"duration": 20, "traffic.rate": 6000})
        )
    pettingzoo_test.parallel_seed_test(lambda: parallel_env("sybil", DENSE | {"duration": 12}))


def test_the_episode_goes_on_through_an_empty_zone():
    env = parallel_env("nominal", SMALL | {"traffic.rate": 60, "traffic.vehicles": 2})
    play(env, 0, [2.0])
    first, second = env.results().trips
    assert first.left_s < second.entered_s < second.left_s


def test_the_shield_stops_the_collisions_that_the_reward_counts():
    shielded, bare = parallel_env("sybil", DENSE), parallel_env("sybil", DENSE, shield=False)
    safe_reward, safe = play(shielded, 1, [4.9])
    reward, reckless = play(bare, 1, [4.9])
    assert safe["collisions"] == 0
    assert safe["interventions"] == shielded.results().summary["interventions"] > 0
    assert reckless["collisions"] == 2 * bare.results().summary["collisions"] > 0
    assert reward < safe_reward


def test_an_agent_sees_its_noisy_estimate_and_not_the_truth():
    env = parallel_env("nominal", SMALL | {"network.noise": "extreme", "traffic.entry_speed": 6})
    (seen,) = env.reset(seed=0)[0].values()
    assert abs(30 * seen[env.features.index("speed")] - 6) == pytest.approx(0.1, abs=1e-4)


def test_it_draws_the_cars_as_they_move():
    env = parallel_env("sybil", SMALL, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    env.step({})
    assert (before.shape, before.dtype) == ((540, 960, 3), np.uint8)
    assert (env.render()[100:, :500] != before[100:, :500]).any()


def test_an_action_that_is_no_number_is_refused():
    env = parallel_env("nominal", SMALL)
    env.reset()
    with pytest.raises(BadInput, match="car_1"):
        env.step({"car_1": [np.nan]})


def test_the_example_learns_and_never_collides(tmp_path):
    write_examples("learning", tmp_path)
    example = runpy.run_path(str(tmp_path / "learn.py"))
    learnt, collisions = example["train"](rounds=1, tries=8)
    before, after = (example["episode"](weights, 100) for weights in (0 * learnt, learnt))
    assert after[0] > before[0] + 2
    assert collisions == after[1] == 0
