import numpy as np
import pytest

from gatherflow.engine import FlowError
from gatherflow.nodes.attenuation.qest import Qest
from tests.nodes.attenuation.attenuated import dense, ricker, spikes, synthetic, with_noise
from tests.support import assert_independent_of_blocks, run_program, traces

EVENTS = np.arange(400, 2001, 400)
TIMES = 4.0 * np.arange(751)


def qest(samples, *, description=None, **options):
    section = traces(np.atleast_2d(samples)[:, None], **description or {})
    return run_program("qest", section, **options).samples


@pytest.fixture(scope="module")
def section():
    return synthetic(dense(6), 80, ricker())


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize("q", [50, 100, 200])
def test_isolated_events_from_a_flat_source(q, causal):
    found = qest(synthetic(spikes(EVENTS), q, causal=causal), cen=True)
    np.testing.assert_allclose(found[0, EVENTS // 4], q, rtol=0.06)


@pytest.mark.parametrize(("interval", "first"), [(2.0, 0.0), (4.0, 1000.0), (1.0, 1200.0)])
def test_time_counts_from_the_shot_at_any_sample_rate(interval, first):
    axis = {"interval": interval, "first": first}
    trace = synthetic(spikes([1400], **axis | {"count": 900}), 100, **axis)
    found = qest(trace, description=axis, cen=True)
    assert found[0, round((1400 - first) / interval)] == pytest.approx(100, rel=0.03)


@pytest.mark.parametrize("q", [50, 100, 200])
def test_a_reference_and_a_mix_remove_a_ricker_source(q):
    data = synthetic(dense(201, seed=q), q, ricker())
    found = qest(data, span=(100, 101), cen=True, reference=(200, 600), mix=201)
    assert np.median(found[0, 200:]) == pytest.approx(q, rel=0.1)


@pytest.mark.parametrize("is_muted", [True, False])
def test_an_automatic_reference_finds_the_sea_floor(is_muted):
    is_rock = TIMES >= 1000
    data = with_noise(synthetic(dense(201) * is_rock, 80, ricker(), water=1000), 0.03)
    found = qest(
        data * (is_rock | (not is_muted)), span=(100, 101), auto_reference=400, mix=201, cen=1
    )
    assert (found[0, TIMES < 1380] == 500).all()
    effective = 80 * TIMES[450:700] / (TIMES[450:700] - 1000)
    assert np.median(found[0, 450:700] / effective) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("mix", [1, 21])
def test_errors_cover_the_truth(mix):
    data = synthetic(dense(420, 501), 100, ricker())
    options = {"cen": True, "reference": (200, 600), "mix": mix, "null": -1}
    q, error = (qest(data, port=port, **options)[:, 250:460] for port in (1, 5))
    assert ((q == -1) == (error == 0)).all()
    misses = np.abs(1 / q[q > 0] - 0.01) / error[q > 0]
    assert np.mean(misses < 2) > 0.9
    assert 0.6 < np.mean(misses < 1) < 0.9


def test_mixing_copies_of_one_trace_does_not_earn_a_small_error():
    data = synthetic(dense(101, 501), 100, ricker())
    options = {"port": 5, "span": (50, 51), "reference": (200, 600), "mix": 101}
    unrelated, copies = (qest(d, **options)[0, 250:] for d in (data, data[[0] * 101]))
    assert np.median(copies[copies > 0]) > 4 * np.median(unrelated)


def test_positions_only_move_the_values(section):
    top, centre, bottom = (qest(section, **{flag: True}) for flag in ("top", "cen", "bot"))
    np.testing.assert_array_equal(qest(section), top)
    np.testing.assert_array_equal(top[:, :-38], centre[:, 38:])
    np.testing.assert_array_equal(top[:, :-76], bottom[:, 76:])
    assert (bottom[:, :76] == top[:, :1]).all()
    assert (top[:, -76:] == bottom[:, -1:]).all()


def test_raw_q_lacks_the_time_weight(section):
    effective, raw = (qest(section, cen=True, null=0, R=raw)[:, 38:-38] for raw in (False, True))
    np.testing.assert_allclose(raw * TIMES[38:-38] / 1000, effective, rtol=1e-6)


def test_window_threshold_and_cutoff_set_the_band():
    trace = synthetic(spikes([1000]), 100)[0]
    stream = traces([trace]).stream

    def fit(**flags):
        return Qest(cen=True, **flags).spectrum_at(stream, trace, 1000)

    def highest(**flags):
        return (found := fit(**flags)).frequencies[found.band].max()

    assert fit(w=200).window == (900, 1100)
    assert highest() == pytest.approx(12 / 0.2729, abs=3)
    assert highest(th=24) == pytest.approx(24 / 0.2729, abs=3)
    assert highest(th=24, fc=0.5) == pytest.approx(62.5)


def test_l1_ignores_a_bump_that_moves_l2():
    hum = 0.012 * np.cos(2 * np.pi * 0.040 * (TIMES - 1000))
    trace = synthetic(spikes([1000]), 100, causal=False) + hum
    l1, l2 = (qest(trace, cen=True, L2=l2)[0, 250] for l2 in (False, True))
    assert l1 == pytest.approx(100, rel=0.05)
    assert l2 > 120


@pytest.mark.parametrize("flags", [{}, {"M": True}, {"w": 500, "mix": 3}])
@pytest.mark.parametrize("frequency", [20.0, 31.2, 57.7])
def test_a_sinusoid_gives_its_frequency_and_amplitude(frequency, flags):
    data = np.tile(3 * np.sin(2 * np.pi * frequency * TIMES / 1000 + 1), (4, 1))
    data[1] = 0
    np.testing.assert_allclose(qest(data, port=3, **flags)[[0, 2, 3]], frequency, atol=0.3)
    np.testing.assert_allclose(qest(data, port=4, **flags)[[0, 2, 3]], 3, rtol=0.01)


def test_a_higher_order_separates_two_peaks():
    trace = np.sin(2 * np.pi * 0.020 * TIMES) + 0.8 * np.sin(2 * np.pi * 0.050 * TIMES)
    low, high = (qest(with_noise(trace, 0.01), port=3, M=True, ord=order) for order in (2, 8))
    assert 27 < np.median(low) < 43
    assert np.minimum(abs(high - 20), abs(high - 50)).max() < 1.5


def test_smoothing_averages_fifteen_estimates_and_no_null(section):
    data = section * (TIMES >= 400)
    for port, missing in ((1, 500), (3, 0)):
        raw, smooth = (qest(data, port=port, smooth=smooth, cen=True) for smooth in (False, True))
        np.testing.assert_array_equal(raw == missing, smooth == missing)
        for trace, sample in np.argwhere(raw != missing)[::7]:
            near = raw[trace, max(sample - 7, 0) : sample + 8]
            assert smooth[trace, sample] == pytest.approx(near[near != missing].mean(), rel=1e-5)


def test_mute_zones_and_dead_traces_are_null(section):
    data = section[:4].copy()
    data[0, :100] = data[0, 700:] = data[1] = data[3, 300:500] = 0
    gather = traces([data], first=200.0, words={"trid": [1, 1, 2, 1], "offset": [1, 2, 3, 4]})
    for port, missing in ((1, -9), (3, 0), (4, 0), (5, 0)):
        result = run_program("qest", gather, port=port, null=-9, cen=True)
        found = result.samples
        for part in (found[0, :100], found[0, 700:], found[1:3], found[3, 338:462]):
            assert (part == missing).all()
        assert (found[0, 100:700] > 0).mean() > 0.9
        assert result.headers["mute"].tolist() == [600, 0, 0, 200]
        assert result.headers["offset"].tolist() == [1, 2, 3, 4]


def test_the_mute_word_follows_the_time_scalar(section):
    data = traces([section[0] * (TIMES >= 400)], words={"scaltime": -10})
    assert run_program("qest", data).headers["mute"].tolist() == [4000]


def test_a_flat_spectrum_is_null():
    assert (qest(spikes([1000, 2000])) == 500).all()


def test_an_estimate_never_equals_the_null(section):
    value = qest(section)[0, 300]
    moved = qest(section, null=float(value))[0, 300]
    assert moved != value
    assert moved == pytest.approx(value, rel=1e-6)


def test_record_range_keeps_its_neighbours_for_the_mix(section):
    np.testing.assert_array_equal(qest(section, rs=3, re=4, mix=3), qest(section, mix=3)[2:4])


def test_verbose_prints_on_standard_error(section, capsys):
    qest(section, V=True, fc=0.4)
    printed = capsys.readouterr()
    assert "up to 50 Hz" in printed.err
    assert not printed.out


@pytest.mark.parametrize(
    ("options", "scale", "warning"),
    [
        ({"PF": True}, 1, "-O2"),
        ({"PA": True}, 1, "Name a file with -A"),
        ({"ord": 4}, 1, "no effect"),
        ({}, 1e25, "6 traces have amplitudes outside"),
        ({"reference": (0, 300)}, TIMES > 400, "6 traces are muted throughout"),
    ],
)
def test_warnings(section, options, scale, warning):
    result = run_program("qest", traces([section * scale]), **options)
    assert warning in "".join(result.warnings)
    assert np.isfinite(result.samples).all()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"w": 3100}, "longer than the traces"),
        ({"w": 20}, "at least 32 ms"),
        ({"fc": 1.1}, "fraction of the Nyquist"),
        ({"fc": 0.02}, "no band"),
        ({"ord": 3}, "must be even"),
        ({"ord": 60, "M": True}, "order 60"),
        ({"top": True, "cen": True}, "given twice"),
        ({"reference": (600, 200)}, "not after its start"),
        ({"reference": (2800, 3200)}, "run from 0 to 3000"),
        ({"reference": (200, 600), "auto_reference": 400}, "Choose one"),
        ({"description": {"domain": "depth"}}, "time data"),
    ],
)
def test_refusals(section, options, reason):
    with pytest.raises(FlowError, match=reason):
        qest(section, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"smooth": True},
        {"mix": 6, "L2": True, "reference": (40, 300)},
        {"mix": 9, "auto_reference": 120, "port": 5},
        {"mix": 5, "M": True, "ord": 4, "port": 4},
    ],
)
def test_blocks_do_not_matter(options):
    data = synthetic(dense(170, 150), 40, ricker()) * 10.0 ** np.resize([0, 4, -3], (170, 1))
    data[[3, 40]] = 0
    gathers = traces(np.split(data, [1, 2, 5, 6, 150, 151]))
    assert_independent_of_blocks("qest", gathers, w=120, **options)
