import numpy as np
import pytest

from gatherflow.engine import FlowError
from tests.support import run_program, traces

OFFSETS = np.array([-1000, 0, 500, 1000, 3000])
GATHER = traces(np.ones((1, 5, 500)), first=100.0, words={"offset": OFFSETS})
TIMES = GATHER.stream.axis


@pytest.mark.parametrize(
    ("params", "tops", "bases"),
    [
        ({"outer": [(0, 200), (1000, 600)]}, [600, 200, 400, 600, 600], np.inf),
        ({"velocity": 2000, "intercept": 50}, 50 + np.abs(OFFSETS) / 2, np.inf),
        ({"inner": [(0, 800), (500, 1200)]}, 0, [np.inf, 800, 1200, np.inf, np.inf]),
    ],
)
def test_the_live_zone(params, tops, bases):
    live = (np.reshape(tops, (-1, 1)) <= TIMES) & (np.reshape(bases, (-1, 1)) >= TIMES)
    np.testing.assert_array_equal(run_program("mute", GATHER, taper=0, **params).samples, live)


def test_the_taper_lies_on_the_live_side():
    found = run_program("mute", GATHER, outer=[(0, 200)], taper=40).samples[0]
    np.testing.assert_allclose(np.interp([200, 220, 240], TIMES, found), [0, 0.5, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "Say what to mute"),
        ({"outer": [(0, 0.2), (1000, 0.6)]}, "like seconds"),
        ({"outer": [(-100, 200)]}, "not be negative"),
    ],
)
def test_nonsense_is_refused(params, message):
    with pytest.raises(FlowError, match=message):
        run_program("mute", GATHER, **params)
