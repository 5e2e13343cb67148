import numpy as np
import pytest

from control.actuation import interpolate


@pytest.mark.parametrize("x", [-5.0, 0.0, 0.3, 2.0, 2.5, 7.0, 99.0])
def test_a_curve_is_read_as_numpy_reads_it(x):
    curve = ((0.0, 1.0), (2.0, -3.0), (7.0, 4.0))
    assert interpolate(curve, x) == pytest.approx(np.interp(x, *zip(*curve, strict=True)))
