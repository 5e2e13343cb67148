from random import Random

from maps import load_town
from perception.masts.tracking import Fix, Tracker

TOWN = load_town("Town05")
LEFT = next(route for route in TOWN.routes if route.turn == "left")


def follow(script, seconds):
    """The tracks of each step, for noisy fixes at the positions on LEFT that `script` gives."""
    tracker, rng = Tracker(TOWN), Random(0)
    for step in range(round(10 * seconds)):
        places = [LEFT.pose(position) for position in script(step / 10)]
        fixes = [Fix(rng.gauss(x, 0.25), rng.gauss(y, 0.25), 0.3) for x, y, _ in places]
        yield step / 10, tracker.update(step / 10, [fixes])


def test_a_track_holds_both_routes_of_its_lane_until_its_path_shows_which_it_took():
    for t, tracks in follow(lambda t: [7 * t], 12):
        if t > 0.3:
            (track,) = tracks
            assert LEFT.index in track.routes
            if 7 * t < LEFT.stop_line or 7 * t > LEFT.stop_line + 12:
                assert len(track.routes) == (2 if 7 * t < LEFT.stop_line else 1)


def test_the_bounds_hold_a_vehicle_that_brakes_fully_while_it_is_missed():
    def position(t):
        braking = min(max(t - 2, 0), 2)
        return 12 * min(t, 2) + 12 * braking - 3 * braking**2

    numbers = set()
    for t, tracks in follow(lambda t: [] if 2 < t < 4 else [position(t)], 6):
        if t > 0.3:
            (track,) = tracks
            assert -track.behind < position(t) - track.positions[0] < track.beyond
            numbers.add(track.id)
    assert len(numbers) == 1


def test_a_vehicle_that_another_hides_is_kept_and_one_that_has_gone_is_not():
    *_, (_, hidden) = follow(lambda t: [50, 43] if t < 2 else [50], 12)
    *_, (_, gone) = follow(lambda t: [50, 20] if t < 2 else [50], 12)
    assert (len(hidden), len(gone)) == (2, 1)


def test_a_false_box_or_two_make_no_track():
    assert not any(tracks for _, tracks in follow(lambda t: [60] if t % 1 < 0.15 else [], 5))
