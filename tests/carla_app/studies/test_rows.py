import pytest
from scipy.stats import binom

from carla_app.studies.rows import deviation, exact_interval, mean


@pytest.mark.parametrize(("successes", "trials"), [(1, 2), (7, 20), (95, 100), (2999, 3000)])
def test_each_end_of_an_interval_leaves_a_tail_of_two_and_a_half_percent(successes, trials):
    low, high = exact_interval(successes, trials)
    assert binom.sf(successes - 1, trials, low) == pytest.approx(0.025)
    assert binom.cdf(successes, trials, high) == pytest.approx(0.025)


def test_a_clean_record_still_leaves_doubt():
    assert exact_interval(3000, 3000) == pytest.approx((0.025 ** (1 / 3000), 1))
    assert exact_interval(0, 10) == pytest.approx((0, 1 - 0.025 ** (1 / 10)))
    assert exact_interval(0, 0) == (0, 1)


def test_gaps_in_a_column_are_not_zeros():
    rows = [{"x": 1.0}, {"x": None}, {"x": 3.0}]
    assert mean(rows, "x") == 2
    assert deviation(rows[:2], "x") is None
    assert mean(rows[1:2], "x") is None
