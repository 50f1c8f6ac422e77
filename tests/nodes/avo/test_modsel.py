import numpy as np
import pytest

from gatherflow.engine import FlowError
from gatherflow.nodes.avo import angle_field
from tests.nodes.avo import reference as ref
from tests.nodes.avo.reference import OFFSETS, RMS, TIMES, line, noise
from tests.support import assert_independent_of_blocks, run_program

ANGLES = angle_field(OFFSETS, TIMES, RMS)


def modsel(inputs, **params):
    return run_program("modsel", inputs, **params)


@pytest.fixture(scope="module")
def gather():
    """Events with all kinds of AVO under a little noise, with holes."""
    b0, b1 = np.random.default_rng(1).normal(size=(2, len(TIMES)))
    events = b0 + 3 * b1 * np.sin(np.radians(ANGLES)) ** 2 + 0.2 * noise()[0]
    return np.where(noise(seed=2)[0] > 1, 0, events).astype(np.float32)


def test_coefficients_match_the_plain_version(gather):
    found = modsel(line([gather]), port=5, start_angle=3, ae=50)
    assert found.stream.labels == ("B0", "B1", "B2", "R²")
    expected = ref.three_terms(gather, ANGLES, 3, 50)[0]
    np.testing.assert_allclose(found.samples, expected, rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("keep", range(5))
def test_each_selection_gives_the_fitted_events_that_pass(gather, keep):
    (b0, b1, _, r2), fitted = ref.three_terms(gather, ANGLES)
    is_fitted = fitted.any(axis=0)
    small_b0, small_b1 = (
        np.abs(term) <= limit * np.abs(term[is_fitted]).mean()
        for term, limit in ((b0, 0.8), (b1, 1.1))
    )
    passes = [True, small_b0, small_b1, small_b0 & small_b1, r2 >= 0.7][keep]
    params = {"rj": keep, "t1": 0.8, "t2": 1.1, "rsqm": 0.7}
    events = modsel(line([gather]), **params).samples
    assert 20 < events.any(axis=0).sum() < (200 if keep else 300)
    np.testing.assert_allclose(events, fitted * passes, atol=1e-4)
    residual = modsel(line([gather]), sre=True, **params).samples
    np.testing.assert_allclose(events + residual, gather, atol=1e-6)


def test_the_residual_keeps_dead_traces_so_that_the_parts_add_up():
    inputs = line(noise(), words={"trid": [1, 1, 2, 1, 1]})
    events, residual = (modsel(inputs, sre=sre) for sre in (False, True))
    assert not events.samples[2].any()
    np.testing.assert_allclose(events.samples + residual.samples, noise()[0], atol=1e-6)
    assert residual.headers.tobytes() == inputs[0].headers.tobytes()


def test_a_fit_needs_four_samples_at_three_angles():
    for offsets, is_fitted in [
        ([100, 300, 500], False),
        ([100, -100, 500, -500], False),
        ([100, -100, 300, 500], True),
    ]:
        inputs = line(noise()[:, : len(offsets)], offsets=offsets)
        assert modsel(inputs).samples.any() == is_fitted


def test_a_level_event_is_a_perfect_fit():
    found = modsel(line(np.full_like(noise(), 0.3)), port=5).samples[:, 100:]
    np.testing.assert_allclose(found.T, np.tile([0.3, 0, 0, 1], (200, 1)), atol=1e-6)


def test_angle_traces_need_no_velocity_and_ignore_one(gather):
    stacks = run_program("angst", line([gather] * 3))
    degrees = np.broadcast_to(np.arange(2.5, 45, 5)[:, None], stacks.cube[0].shape)
    expected = ref.three_terms(stacks.cube[0], degrees)[1]
    np.testing.assert_allclose(modsel(stacks).cube[2], expected, atol=1e-4)
    ignoring = modsel({0: stacks, 3: ref.functions(RMS, RMS * 0)}, at=True, rs=2)
    np.testing.assert_allclose(ignoring.cube[1], expected, atol=1e-4)


def test_gathers_need_a_velocity():
    with pytest.raises(FlowError, match=r"needs a velocity.*-at"):
        modsel(line(noise())[0])


@pytest.mark.parametrize("params", [{"rj": 3, "md": 2}, {"port": 5}])
def test_blocks_do_not_matter(params):
    assert_independent_of_blocks("modsel", line(noise(3), RMS, RMS, RMS * 1.1), **params)
