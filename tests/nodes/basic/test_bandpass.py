import numpy as np
import pytest

from gatherflow.engine import FlowError
from tests.support import assert_independent_of_blocks, run_program, traces


@pytest.mark.parametrize(
    ("hertz", "gain"),
    [(2, 0), (7.5, 0.5), (12, 1), (38, 1), (45, np.sin(3 * np.pi / 8) ** 2), (70, 0)],
)
def test_a_sinusoid_is_scaled_and_not_shifted(hertz, gain):
    wave = np.cos(2 * np.pi * hertz * 0.004 * np.arange(2000) + 0.3)
    found = run_program("bandpass", traces([wave]), corners=(5, 10, 40, 60)).samples[0]
    np.testing.assert_allclose(found[500:1500], gain * wave[500:1500], atol=2e-3)


def test_mutes_stay_and_the_end_does_not_wrap_round():
    trace = np.full(500, 1e-9)
    trace[100:120], trace[-1] = 0, 1
    found = run_program("bandpass", traces([trace])).samples[0]
    assert not found[100:120].any()
    assert np.abs(found[:100]).max() < 1e-4 < found[-1]


@pytest.mark.parametrize(
    ("corners", "message"), [((8, 3, 60, 80), "must rise"), ((120, 130, 140, 150), "Nyquist")]
)
def test_impossible_corners_are_refused(corners, message):
    with pytest.raises(FlowError, match=message):
        run_program("bandpass", traces(np.ones((1, 1, 50))), corners=corners)


def test_blocks_do_not_matter():
    data = traces(np.random.default_rng(1).normal(size=(4, 7, 131)))
    assert_independent_of_blocks("bandpass", data)
