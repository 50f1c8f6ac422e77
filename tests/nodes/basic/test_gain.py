import numpy as np
import pytest

from gatherflow.engine import FlowError
from tests.support import assert_independent_of_blocks, run_program, traces


def test_gain_follows_recorded_time():
    data = traces(np.ones((2, 3, 5)), interval=500, first=1000)
    seconds = np.array([1, 1.5, 2, 2.5, 3])
    gained = run_program("gain", data, tpow=2, epow=0.5, scale=3)
    np.testing.assert_allclose(gained.samples[4], 3 * seconds**2 * np.exp(seconds / 2), rtol=1e-6)
    assert gained.stream.history == ("gain --tpow=2 --epow=0.5 --scale=3",)


def test_time_zero_is_muted_by_a_power_and_kept_without_one():
    data = traces(np.ones((1, 1, 3)), interval=1000, first=-1000)
    assert run_program("gain", data, tpow=-0.5).samples.tolist() == [[0, 0, 1]]
    assert run_program("gain", data).samples.tolist() == [[1, 1, 1]]


def test_non_finite_samples_and_dead_traces_are_muted_with_one_counted_warning():
    samples = np.ones((3, 2, 4))
    samples[:, 0, 1] = np.nan, np.inf, -np.inf
    gained = run_program("gain", traces(samples, words={"trid": [1, 2]}), engine={"block_bytes": 1})
    assert gained.cube.tolist() == [[[1, 0, 1, 1], [0, 0, 0, 0]]] * 3
    assert gained.warnings == ["3 input samples were NaN or infinite, and were treated as muted."]


def test_overflowing_gain_is_refused():
    with pytest.raises(FlowError, match="too large"):
        run_program("gain", traces(np.ones((1, 1, 10)), interval=1000), epow=20)


def test_blocks_do_not_matter():
    data = traces(np.random.default_rng(1).normal(size=(5, 3, 40)))
    assert_independent_of_blocks("gain", data, tpow=1.5)
