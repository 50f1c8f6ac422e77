import numpy as np
import pytest

from gatherflow.engine import GatherflowError
from gatherflow.nodes.velocity import interval_velocity, moveout, pick_velocity, velocity_spectrum
from tests.nodes.velocity.lines import events

AXIS, OFFSETS = 200 + 4.0 * np.arange(500), np.arange(100, 2000, 100)
GATHER = events(AXIS, OFFSETS, [1000, 1800], [2000, 2400])
TRIALS = np.arange(1500, 3000, 12.5)


def test_a_gather_is_scanned_picked_and_flattened():
    spectrum = velocity_spectrum(GATHER, OFFSETS, 4, TRIALS, first=200)
    picked = pick_velocity(spectrum, TRIALS, 4, first=200, stiffness=0.3, errbias=25)
    np.testing.assert_allclose(picked[[200, 400]], [2000, 2400], 0.005)
    np.testing.assert_allclose(moveout(GATHER, OFFSETS, 4, picked, first=200)[:, 400], 1, 0.05)


def test_dix():
    assert interval_velocity([2000, 2000, 2500], 1000)[2] == pytest.approx(8.5e6**0.5)
    with pytest.warns(UserWarning, match="clamped"):
        interval_velocity([2000, 2000, 1000], 1000)


@pytest.mark.parametrize(
    "call",
    [
        lambda: moveout(GATHER.T, OFFSETS, 4, 2000),
        lambda: moveout(GATHER, OFFSETS, 4, [2000, 2100]),
        lambda: moveout(GATHER, OFFSETS, 0, 2000),
        lambda: velocity_spectrum(GATHER, OFFSETS, 4, [1500, 1600, 1800]),
        lambda: pick_velocity(np.ones((3, 9)), TRIALS, 4),
    ],
)
def test_arguments_that_do_not_fit_are_refused(call):
    with pytest.raises(GatherflowError):
        call()
