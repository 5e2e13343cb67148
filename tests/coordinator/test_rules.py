import pytest

from coordinator.rules import Braking, Envelope, Rules


def stop(speed, rate, lock_speed):
    """The time, position and speed, ten times a second, of a car that stops as fast as it can."""
    states, position = [], 0.0
    for tick in range(4000):
        if tick % 100 == 0:
            states.append((tick / 1000, position, speed))
        speed = speed - rate / 1000 if speed > lock_speed else 0.0
        position += speed / 1000
    return states


@pytest.mark.parametrize("lock_speed", [0.0, 3.0])
@pytest.mark.parametrize("speed", [2.0, 3.5, 14.0])
def test_the_stopping_distance_is_that_of_the_hardest_stop(speed, lock_speed):
    braking = Braking(6.6, lock_speed)
    distance = braking.distance(speed)
    assert distance == pytest.approx(stop(speed, 6.6, lock_speed)[-1][1], abs=0.02)
    assert braking.speed(distance) == pytest.approx(speed if distance else 0.0)


def believed(rules, states):
    envelope = Envelope(rules, 0.0, -1.0, 1.0)
    return all(envelope.accepts(*state) for state in states)


def test_a_car_whose_wheels_lock_is_believed_only_at_speeds_where_wheels_do_lock():
    assert believed(Rules(lock_speed=3.0), stop(10.0, 6.6, 3.0))
    assert not believed(Rules(), stop(10.0, 6.6, 3.0))
    assert not believed(Rules(lock_speed=3.0), stop(10.0, 6.6, 7.0))
