import pygame
import pytest

from carla_app.recording import Recording
from carla_app.view.player import Player
from tests.carla_app.recording.samples import record


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return Recording(record(tmp_path_factory.mktemp("recording") / "run.mcap", 61))


@pytest.fixture
def player(recording, clock):
    return Player(recording, (640, 400))


def after(player, clock, key, mod=0):
    clock.press(key, mod)
    player.advance()
    return player.index


def test_n_and_p_pause_at_each_event_with_its_car_chosen(player, clock):
    assert [after(player, clock, pygame.K_n) for _ in range(3)] == [5, 12, 18]
    assert after(player, clock, pygame.K_p) == 12
    assert player.window.paused and player.screen.focus.car == 2


def test_the_arrows_step_and_skip_within_the_recording(player, clock):
    assert after(player, clock, pygame.K_LEFT) == 0
    assert after(player, clock, pygame.K_RIGHT) == 1
    assert after(player, clock, pygame.K_RIGHT, pygame.KMOD_LSHIFT) == 51
    assert after(player, clock, pygame.K_RIGHT, pygame.KMOD_LSHIFT) == 60
    assert after(player, clock, pygame.K_LEFT) == 59


def test_dragging_on_the_timeline_scrubs(player):
    left, right, y = 13, 576, 368  # the track, in pixels
    for kind, x, index in [
        (pygame.MOUSEBUTTONDOWN, (left + right) / 2, 30),
        (pygame.MOUSEMOTION, right + 30, 60),
        (pygame.MOUSEMOTION, left, 0),
    ]:
        pygame.event.post(pygame.event.Event(kind, pos=(x, y), button=pygame.BUTTON_LEFT))
        player.advance()
        assert player.index == index


def test_it_rests_at_the_end_until_the_window_is_closed(player, clock):
    player.index = 57
    clock.script = [(101.0, pygame.K_ESCAPE)]
    player.play()
    assert player.screen.step.t == 6.0 and player.window.paused and clock.now >= 101.0


def test_the_picture_is_laid_out_afresh_when_the_window_is_resized(player):
    pygame.event.post(pygame.event.Event(pygame.VIDEORESIZE, w=500, h=20))
    player.advance()
    assert player.screen.canvas.surface.get_size() == (500, 160)


def test_tab_chooses_the_next_car_and_keeps_it(player, clock):
    player.advance()
    first = player.screen.focus.car
    clock.press(pygame.K_TAB)
    for _ in range(3):
        player.advance()
    assert {first, player.screen.focus.car} == {1, 2}
