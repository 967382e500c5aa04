"""The agents' clock, on made-up time."""

import pytest

from evenflow.live.config import Timing
from evenflow.live.pace import Pace

TIMING = Timing(period=0.1, rest=10.0, patience=2.0)


def beat(pace, now=0.0, *, moved=False, settled=False):
    pace.begin(now)
    pace.end(now, moved=moved, settled=settled)


def in_round_two():
    pace = Pace(TIMING, exchanges=3)
    for number in range(4):
        pace.hear(1, number - 1) if number else pace.meet(1)
        beat(pace)
    return pace


def test_it_waits_for_a_peer_and_no_longer():
    pace = in_round_two()
    assert pace.wait(0.5) == 1.5
    pace.hear(1, 3)
    assert pace.wait(0.5) == 0


def test_a_silent_peer_is_waited_for_once_and_a_slow_one_longer_each_time():
    pace = in_round_two()
    assert (pace.wait(2.0), pace.silent) == (0, [1])
    beat(pace, 2.0)
    assert pace.wait(2.0) == 0
    pace.hear(1, 3)
    assert (pace.wait(2.0), pace.silent) == (4.0, [])


def test_an_agent_left_behind_joins_the_current_round_and_distrusts_its_loads():
    pace = in_round_two()
    pace.hear(1, 301)
    assert pace.wait(0) == 0
    beat(pace)
    assert (pace.beat, pace.ticks, pace.in_step) == (300, True, False)


@pytest.mark.parametrize(("saved", "resumed"), [(-1, 0), (3, 6), (4, 6), (5, 6)])
def test_a_restarted_agent_begins_with_a_new_round(saved, resumed):
    pace = Pace(TIMING, exchanges=3)
    pace.resume(saved)
    beat(pace)
    assert pace.beat == resumed


def rounds_in_an_hour(pace, **outcome):
    now = 0.0
    while now < 3600:
        beat(pace, now, **outcome)
        now += pace.wait(now)
    return pace.round


def test_only_an_agent_that_gets_somewhere_keeps_up_its_speed():
    assert rounds_in_an_hour(Pace(TIMING, 1), moved=True) == pytest.approx(36_000, abs=2)
    assert rounds_in_an_hour(Pace(TIMING, 1), settled=True) < 370
    assert rounds_in_an_hour(Pace(TIMING, 1)) < 470


def test_news_or_a_busy_peer_ends_a_rest():
    for wake in (Pace.stir, lambda pace: pace.hear(1, pace.beat + 1)):
        pace = Pace(TIMING, 1)
        for _ in range(5):
            beat(pace, settled=True)
        assert (pace.resting, pace.wait(1.0)) == (True, 9.0)
        wake(pace)
        assert pace.wait(1.0) == 0
