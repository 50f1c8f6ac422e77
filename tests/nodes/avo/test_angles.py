"""The angle implementation, against closed forms and exact rays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gatherflow.nodes.avo import angle_field
from tests.nodes.avo import reference as ref
from tests.support import run_program, traces

TIMES = 4.0 * np.arange(900)
OFFSETS = np.arange(0, 6001, 125)
SOME = np.arange(1, len(TIMES), 23)


def traced(velocity, *, first=0.0, velocity_first=0.0, **params):
    """angst's angle field for data that starts at `first`."""
    ones = np.ones((1, len(OFFSETS), np.count_nonzero(first <= TIMES)))
    data = traces(ones, words={"offset": OFFSETS}, first=first)
    inputs = {0: data, 3: ref.functions(velocity, first=velocity_first)}
    return run_program("angst", inputs, port=5, **params).samples


def assert_close_below(found, exact, limit, tolerance):
    below = exact < limit
    assert below.mean() > 0.3
    assert np.abs(found - exact)[below].max() < tolerance


@pytest.mark.parametrize("emergent", [False, True])
@pytest.mark.parametrize(("v0", "k"), [(1500, 0.6), (2000, 1e-4), (3000, -0.3)])
@pytest.mark.parametrize(("mode", "tolerance"), [(1, 0.01), (2, 0.15)])
def test_curved_rays_match_the_closed_form_for_a_linear_gradient(mode, tolerance, v0, k, emergent):
    rms, depths = ref.linear_earth(v0, k, TIMES)
    exact = ref.circular_angles(OFFSETS, v0, k, depths)
    steep = np.where(np.maximum(*exact) < 70, exact[emergent], 90)
    found = angle_field(OFFSETS, TIMES, rms, mode=mode, emergent=emergent)
    assert_close_below(found[1:], steep[1:], 50, tolerance)


@pytest.mark.parametrize("mode", range(4))
def test_every_mode_gives_straight_rays_in_one_layer(mode):
    exact = np.degrees(np.arctan2(OFFSETS[:, None], 2.5 * TIMES))
    np.testing.assert_allclose(angle_field(-OFFSETS, TIMES, 2500, mode=mode), exact, atol=0.03)


def test_modes_0_and_3_follow_their_formulas():
    rms = ref.linear_earth(1500, 0.6, TIMES)[0]
    straight = np.degrees(np.arctan2(OFFSETS[:, None], rms * TIMES / 1000))
    np.testing.assert_allclose(angle_field(OFFSETS, TIMES, rms, mode=0), straight, atol=0.03)
    walden = ref.walden_angles(OFFSETS, rms, TIMES)
    np.testing.assert_allclose(angle_field(OFFSETS, TIMES, rms, mode=3), walden, atol=0.03)
    sines = OFFSETS[:, None] * 1500 / (rms * np.hypot(rms * TIMES / 1000 + 1e-9, OFFSETS[:, None]))
    emergent = np.where(walden < 90, np.degrees(np.arcsin(np.minimum(sines, 1))), 90)
    found = angle_field(OFFSETS, TIMES, rms, mode=3, emergent=True)
    assert_close_below(found, emergent, 50, 0.05)


@given(st.integers(0, 10**6))
def test_mode_2_matches_exact_rays_in_blocky_models_with_inversions(seed):
    rng = np.random.default_rng(seed)
    bases = np.cumsum(rng.choice([1, 3, 20, 100, 200], 20))
    interval = rng.uniform(1500, 5000, 21)[bases.searchsorted(np.arange(len(TIMES)))]
    found = angle_field(OFFSETS, TIMES, ref.rms_of(interval, TIMES), mode=2)[:, SOME]
    exact = ref.exact_angles(OFFSETS, interval, TIMES, SOME)
    assert_close_below(found, exact, 50, 0.2)
    assert_close_below(found, exact, 80, 0.6)


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_a_sample_beyond_the_turning_offset_has_angle_90(mode):
    rms, depths = ref.linear_earth(1500, 0.9, TIMES)
    beyond = ref.circular_angles(0.7 * OFFSETS, 1500, 0.9, depths)[0][:, 5:] == 90
    assert beyond.mean() > 0.1
    for emergent in (False, True):
        found = angle_field(OFFSETS, TIMES, rms, mode=mode, emergent=emergent)
        assert (found[:, 5:][beyond] == 90).all()


@pytest.mark.parametrize("mode", range(4))
def test_at_and_before_time_0_only_zero_offset_has_a_ray(mode):
    found = angle_field([0, 100], [-8, -4, 0, 4], 2000, mode=mode)
    assert found[:, :3].tolist() == [[0, 0, 0], [90, 90, 90]]
    assert found[1, 3] == pytest.approx(np.degrees(np.arctan2(100, 8)), abs=0.01)
    assert angle_field([0, 100], [-8, -4], 2000, mode=mode).tolist() == [[0, 0], [90, 90]]


@pytest.mark.parametrize("emergent", [False, True])
@pytest.mark.parametrize("mode", range(4))
def test_a_recording_delay_leaves_the_angles_as_they_were(mode, emergent):
    rms = ref.rms_of(np.repeat([1500.0, 3200, 2100, 2900, 3500], 180), TIMES)
    whole, late = (traced(rms, first=first, md=mode, em=emergent) for first in (0, 1600))
    np.testing.assert_allclose(late, whole[:, 400:], atol=0.01)


@pytest.mark.parametrize(("mode", "tolerance"), [(1, 0.05), (2, 0.2)])
def test_velocity_that_starts_late_stands_for_the_overburden(mode, tolerance):
    rms, depths = ref.linear_earth(1800, 0.5, TIMES[125:])
    found = traced(rms, first=500, velocity_first=500, md=mode)
    exact = ref.circular_angles(OFFSETS, 1800, 0.5, depths)[0]
    assert_close_below(found[:, 1:], exact[:, 1:], 50, tolerance)


def test_the_averaged_angle_is_the_mean_of_incident_and_transmitted():
    interval = np.repeat([2000.0, 3000, 2400], 300)
    rms = ref.rms_of(interval, TIMES)
    incident = angle_field(OFFSETS, TIMES, rms, mode=2)
    exact = ref.mean_with_transmitted(incident.astype(float), interval)
    found = angle_field(OFFSETS, TIMES, rms, mode=2, averaged=True)
    assert_close_below(found, exact, 80, 0.01)
    is_post_critical = incident[:, 299] > np.degrees(np.arcsin(2 / 3))
    assert is_post_critical.any()
    np.testing.assert_array_equal(found[:, 299] == 90, is_post_critical)


def test_gathers_share_angles_only_if_offsets_and_velocity_both_agree():
    spreads = [ref.OFFSETS, ref.OFFSETS + 25, ref.OFFSETS, ref.OFFSETS, ref.OFFSETS[:-1]]
    velocities = [ref.RMS, ref.RMS, ref.RMS, ref.RMS * 1.25, ref.RMS]
    gathers = [np.ones((len(spread), len(ref.TIMES))) for spread in spreads]
    inputs = ref.line(gathers, *velocities, offsets=np.concatenate(spreads))
    alone = [angle_field(x, ref.TIMES, v) for x, v in zip(spreads, velocities, strict=True)]
    found = run_program("angst", inputs, port=5).samples
    np.testing.assert_allclose(found, np.concatenate(alone), atol=0.01)


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 40))
def test_angles_are_finite_and_grow_with_offset_for_any_velocity(seed, mode, samples):
    rng = np.random.default_rng(seed)
    velocity = ref.functions(10 ** rng.uniform(2.5, 4.3, samples))
    first = float(rng.choice([-20, 0, 2, 1001]))
    data = traces(np.ones((1, len(OFFSETS), samples)), words={"offset": OFFSETS}, first=first)
    angles = run_program("angst", {0: data, 3: velocity}, port=5, md=mode).samples
    assert not angles[0].any()
    assert (np.diff(angles, axis=0) > -0.05).all()
    assert angles.max() <= 90
