"""The verdict logic, on scripted scenes. We drive along +x."""

import math

import pytest

from perception import Camera, Pose, Verdict
from perception.clearing import FALSE_CLEAR, misses_needed
from perception.health import BLACK
from perception.observer import Observer, SingleLook
from perception.outline import outline
from perception.percept import Claim, Spot
from perception.ranging import Rangefinder

CAMERA = Camera()
LENGTH, WIDTH = 4.7, 1.9
NEEDED = misses_needed(FALSE_CLEAR)


def claim(identity, x, y=0.0, yaw=0.0, speed=0.0, trusted=False, error=1.5):
    return Claim(identity, x, y, yaw, speed, LENGTH, WIDTH, error, trusted, not trusted)


class Drive:
    """An observer whose detector finds exactly the cars that it is given."""

    def __init__(self, kind=Observer, speed=0.0):
        self.observer, self.speed = kind(CAMERA), speed
        self.t = self.x = 0.0
        self.sees_to = math.inf  # m, for probes
        self.defect = None

    def step(self, claims=(), cars=()):
        sightings, rangefinder = [], Rangefinder(CAMERA)
        for car in cars:
            heading = math.cos(car.yaw), math.sin(car.yaw)
            ahead = car.x - self.x - CAMERA.forward
            depth, left, right = outline(ahead, car.y, *heading, LENGTH, WIDTH)
            sightings.append(
                rangefinder.at_drop(rangefinder.scale / depth, max(left, -1), min(right, 1))
            )
        pose = Pose(self.x, 0.0, 0.0, self.speed)
        percept = self.observer.update(
            self.t, pose, claims, sightings, lambda depth, _: depth <= self.sees_to, self.defect
        )
        self.t += 0.1
        self.x += 0.1 * self.speed
        return percept

    def steps(self, count, claims=(), cars=()):
        return [self.step(claims, cars) for _ in range(count)]


def says_empty(percepts):
    return any(p.cleared or Verdict.EMPTY in p.verdicts.values() for p in percepts)


def test_the_test_is_as_long_as_the_stated_probability_demands():
    for probability, persistence in (0.01, 0.5), (1e-4, 0.15), (1e-6, 0.8):
        n = misses_needed(probability, persistence)
        assert 0.15 * persistence ** (n - 1) <= probability < 0.15 * persistence ** (n - 2)


@pytest.mark.parametrize("trusted", [False, True])
def test_a_ghost_is_reported_by_its_fifth_frame_and_cleared_only_by_the_whole_test(trusted):
    percepts = Drive().steps(NEEDED, [claim(7, 38, trusted=trusted)])
    assert not says_empty(percepts[:4])
    assert percepts[4].verdicts == {7: Verdict.EMPTY}
    assert [p.cleared for p in percepts[-2:]] == [set(), {7}]


@pytest.mark.parametrize(
    "ghost",
    [
        claim(7, 2),
        claim(7, 4),
        claim(7, 6),
        claim(7, 14, 3, math.pi / 2),
        claim(7, 7, 5, math.pi / 2),  # the frame cuts it
        claim(7, 16, -12, -math.pi / 2),  # at the end of a left turn
    ],
)
def test_ghosts_are_cleared_from_a_standstill(ghost):
    assert Drive().steps(NEEDED, [ghost])[-1].cleared == {7}


@pytest.mark.parametrize(
    "unseen",
    [
        claim(7, 45),
        claim(7, -8),
        claim(7, 5, 12),
        claim(7, 3, 4.2, math.pi / 2, error=0.5),  # a piece of bonnet in the frame's corner
        claim(7, 20, error=15),
        claim(7, 25, 20, math.pi / 2),  # a building may hide it
    ],
)
def test_what_the_camera_could_not_see_is_unknown(unseen):
    assert not says_empty(Drive().steps(30, [unseen]))


def test_ghosts_in_a_row_are_cleared_together():
    assert Drive().steps(NEEDED, [claim(i, 9 * i) for i in (1, 2, 3)])[-1].cleared == {1, 2, 3}


def test_a_place_behind_a_real_car_is_unknown_even_while_that_car_is_missed():
    drive, real, behind = Drive(), claim(1, 12), claim(2, 25)
    percepts = drive.steps(15, [real, behind], [real]) + drive.steps(15, [real, behind])
    assert not says_empty(percepts)


def test_cars_in_the_next_lane_and_far_beyond_do_not_shelter_a_ghost():
    percept = Drive().steps(NEEDED, [claim(7, 20)], [claim(1, 19, 3.5), claim(2, 36)])[-1]
    assert percept.cleared == {7}


def test_a_crossing_car_with_its_nose_in_a_ghost_does_not_shelter_it():
    ghost, real = (
        claim(7, 6.5, 1.8, -math.pi / 2, error=1),
        claim(1, 6.5, 5.5, -math.pi / 2, error=1),
    )
    percept = Drive().steps(5, [ghost, real], [real])[-1]
    assert percept.verdicts == {1: Verdict.SEEN, 7: Verdict.EMPTY}


def test_a_clear_survives_driving_through_the_ghost():
    percepts = Drive(speed=14).steps(35, [claim(7, 35)])
    assert all(p.cleared == {7} for p in percepts[NEEDED - 1 :])
    assert not percepts[-1].verdicts


def test_one_sighting_undoes_a_clear():
    drive, car = Drive(), claim(7, 30)
    assert drive.steps(NEEDED, [car])[-1].cleared
    percept = drive.step([car], [car])
    assert not percept.cleared
    assert percept.verdicts == {7: Verdict.SEEN}


def test_a_clear_follows_a_claim_that_drives_out_of_view_but_not_one_that_jumps():
    drive = Drive()
    assert drive.steps(NEEDED, [claim(7, 39)])[-1].cleared
    assert all(drive.step([claim(7, x, speed=10)]).cleared for x in range(40, 50))
    assert not drive.step([claim(7, 59)]).cleared


def test_a_moving_ghost_stays_cleared_while_it_is_watched():
    drive = Drive(speed=25)
    percepts = [drive.step([claim(7, drive.x + 30, speed=25)]) for _ in range(30)]
    assert all(p.cleared == {7} for p in percepts[NEEDED - 1 :])


def test_a_trusted_ghost_on_top_of_a_real_car_does_not_get_it_cleared():
    drive, real, ghost = Drive(), claim(1, 20), claim(7, 20.5, trusted=True)
    percepts = drive.steps(20, [real, ghost], [real]) + drive.steps(20, [real, ghost])
    assert not says_empty(percepts)
    assert all(len(p.obstacles) == 1 for p in percepts)


def test_a_car_long_seen_outlives_a_long_burst_but_not_for_ever():
    drive, car = Drive(), claim(1, 7)
    drive.steps(20, [car], [car])
    burst = drive.steps(24, [car])
    assert not says_empty(burst)
    assert all(3.8 < p.obstacles[0].distance < 7 - LENGTH / 2 for p in burst)
    last = drive.steps(5 + NEEDED, [car])[-1]
    assert last.cleared == {1} and not last.obstacles


def test_a_single_false_box_stops_nobody():
    drive = Drive(speed=10)
    assert not any(p.obstacles for p in [drive.step((), [claim(0, 12)]), *drive.steps(5)])


@pytest.mark.parametrize("side", [-3.5, 3.5])
@pytest.mark.parametrize("speed", [0.0, -14.0])
def test_a_silent_car_in_the_next_lane_stays_there_as_we_pass(side, speed):
    drive, obstacles = Drive(speed=8), []
    while (x := 40 + speed * drive.t) > drive.x - 8:
        in_view = x + LENGTH / 2 - drive.x > 3.5
        obstacles += drive.step((), [claim(0, x, side)] * in_view).obstacles
    assert len(obstacles) > 10
    assert all(o.y / side > 0.75 for o in obstacles)
    assert not drive.step().obstacles


def test_a_ghost_in_the_next_lane_cannot_lend_its_name_to_a_silent_car():
    percept = Drive().steps(5, [claim(7, 30, 3.5, trusted=True)], [claim(0, 30)])[-1]
    assert [o.identity for o in percept.obstacles] == [None]


def test_a_claim_cannot_lend_its_speed_to_a_car_seen_standing():
    drive, car = Drive(), claim(0, 15)
    drive.steps(10, (), [car])
    (obstacle,) = drive.step([claim(7, 15, speed=12, trusted=True)], [car]).obstacles
    assert obstacle.speed == 0


def test_fog_shortens_the_range():
    drive = Drive(speed=3)
    drive.sees_to = 18
    while not (percept := drive.step([claim(7, 39)])).cleared:
        assert percept.healthy and drive.x < 39
    assert 10 < 39 - drive.x < 18


def test_a_useless_detector_never_says_empty_and_is_found_out():
    drive = Drive()
    drive.sees_to = 0
    percepts = drive.steps(60, [claim(7, 8), claim(8, 20)])
    assert not says_empty(percepts)
    assert not any(p.healthy for p in percepts[5:])
    drive.sees_to = 50
    assert drive.steps(15 + NEEDED, [claim(7, 8)])[-1].cleared == {7}


@pytest.mark.parametrize("fault", ["black", "weights", "no frames"])
def test_going_blind_withdraws_a_clear(fault):
    drive, ghosts = Drive(), [claim(7, 20)]
    assert drive.steps(NEEDED, ghosts)[-1].cleared
    if fault == "no frames":
        assert drive.observer.without_frame(drive.t, Pose(0, 0, 0, 0), ghosts).cleared
        percept = drive.observer.without_frame(drive.t + 1.1, Pose(0, 0, 0, 0), ghosts)
    else:
        drive.defect, drive.sees_to = (BLACK, 50) if fault == "black" else (None, 0)
        percept = drive.steps(1 if fault == "black" else 16, ghosts)[-1]
    assert not percept.healthy and not percept.cleared


def test_missing_trusted_neighbours_blinds_a_camera_but_ghosts_cannot_keep_it_so():
    neighbours = [claim(1, 15, trusted=True), claim(2, 25, 3.5, trusted=True)]
    healthy = [p.healthy for p in Drive().steps(200, neighbours)]
    assert all(healthy[:30]) and not any(healthy[40:120]) and all(healthy[140:])


def test_ghosts_that_lose_their_trust_count_for_nothing_against_the_camera():
    drive = Drive()
    percepts = drive.steps(20, [claim(1, 15, trusted=True), claim(2, 25, trusted=True)])
    percepts += drive.steps(50, [claim(1, 15), claim(2, 25)])
    assert all(p.healthy for p in percepts)


def test_single_look_clears_for_good_on_one_miss_even_when_blind():
    drive, car = Drive(SingleLook), claim(1, 20)
    drive.steps(10, [car], [car])
    drive.defect, drive.sees_to = BLACK, 0
    missed = drive.step([car])
    assert missed.cleared == {1} and not missed.obstacles
    assert drive.step([car], [car]).cleared == {1}


@pytest.mark.parametrize(("start", "remembered"), [(12, True), (28, False)])
def test_a_missed_car_is_remembered_unless_it_was_leaving_the_range(start, remembered):
    drive = Drive()
    for step in range(20):
        drive.step(cars=[claim(1, start + 0.6 * step)])
    assert bool(drive.steps(10)[-1].obstacles) == remembered


@pytest.mark.parametrize(
    ("cars", "free"),
    [
        ([], True),
        ([claim(1, 12.2, 2.2, math.pi / 2)], False),  # on the spot, as far off as it can be
        ([claim(1, 7, 1.0)], False),  # in front of it
        ([claim(1, 12, 5.5, math.pi / 2)], True),  # waiting beside it
        ([claim(1, 22, 4)], True),  # beyond it
    ],
)
def test_a_spot_is_free_only_if_no_car_stands_on_it_or_hides_it(cars, free):
    spot = Spot(3, 12, 2, math.pi / 2, LENGTH - 0.5, WIDTH - 0.6)
    percepts = Drive().steps(NEEDED, [spot], cars)
    assert [bool(p.free) for p in percepts[-2:]] == [False, free]


def test_a_blind_camera_finds_no_spot_free():
    drive = Drive()
    drive.sees_to = 0
    assert not any(p.free for p in drive.steps(60, [Spot(3, 12, 0, 0.0, LENGTH, WIDTH)]))
