import numpy as np
import pytest

from gatherflow.engine import DataError
from tests import support
from tests.support import assert_independent_of_blocks, run_program


def patchy(null=500):
    rng = np.random.default_rng(0)
    return np.where(rng.random((9, 30)) < 0.4, null, rng.uniform(20, 900, (9, 30)))


def smooth(q, description=None, **options):
    return run_program("qsmooth", support.traces(q[:, None], **description or {}), **options)


@pytest.mark.parametrize("null", [500, -1, 0])
def test_it_is_the_harmonic_mean_of_the_estimates(null):
    q = patchy(null)
    found = smooth(q, traces=5, window=24, null=null).samples
    for trace, sample in np.ndindex(q.shape):
        near = q[max(trace - 2, 0) : trace + 3, max(sample - 3, 0) : sample + 4]
        assert found[trace, sample] == pytest.approx(1 / np.mean(1 / near[near != null]), rel=1e-5)


def test_mutes_dead_traces_and_wide_gaps_stay_null():
    q = np.full((3, 30), 80.0)
    q[0, :5] = q[:, 20:] = 500
    found = smooth(q, {"words": {"mute": [20, 0, 0], "trid": [1, 1, 2]}}, window=8).samples
    expected = np.full((3, 30), 80.0)
    expected[0, :5] = expected[:, 21:] = expected[2] = 500
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_mean_that_lands_on_the_null_stays_an_estimate():
    found = smooth(np.array([[1.0], [4.0], [4.0]]), null=2).samples
    assert (found != 2).all()
    np.testing.assert_allclose(found, 2, rtol=1e-6)


def test_another_null_is_noticed():
    assert "Set null to 999" in smooth(patchy(999), {"notes": {"null": 999.0}}).warnings[0]
    with pytest.raises(DataError, match="has -1"):
        smooth(patchy(-1))


def test_blocks_do_not_matter():
    gathers = support.traces(np.split(patchy(), [1, 4, 5]))
    assert_independent_of_blocks("qsmooth", gathers, traces=6, window=40)
