import tracemalloc

import numpy as np
import pytest

from gatherflow.engine import DataError, FlowError
from tests.nodes.velocity.lines import hyperbolic_line
from tests.support import assert_independent_of_blocks, gatherflow, run_program, traces

ALL_PATHS = {"path1": True, "path4": True}


def panels(records, *, vmin=1500, dv=25, words=None, **description):
    """Spectra whose headers give their trial velocities."""
    trials = vmin + dv * np.arange(len(records[0]))
    axis = {"offset": trials, "range1": vmin, "range2": dv}
    return traces(records, words=axis | (words or {}), **description)


def ridge(centre, count=40, samples=200, width=2.0):
    """A panel that peaks at trace `centre`, from 1."""
    away = np.arange(1, count + 1)[:, None] - np.broadcast_to(centre, samples)
    return 0.05 + np.exp(-0.5 * (away / width) ** 2)


def picks(records, **params):
    return run_program("apkr", panels(records), **params).samples.astype(float)


def cost_of(path, error, stiffness):
    pairs = zip(path, error.T, strict=True)
    along = np.array([np.interp(at - 1, range(len(error)), column) for at, column in pairs])
    return np.sum((along[1:] + along[:-1]) / 2 * np.hypot(1, stiffness * np.diff(path)))


def least_cost(error, stiffness, steps, division):
    """Of all paths through a grid of `division` points to a trace."""
    places = np.arange((len(error) - 1) * division + 1) / division
    fine = np.array([np.interp(places, range(len(error)), column) for column in error.T])
    step = places - places[:, None]
    barred = np.where((step < steps[0] - 1e-9) | (step > steps[1] + 1e-9), np.inf, 0)
    costs = np.zeros(len(places))
    for before, after, h in zip(fine, fine[1:], stiffness * np.ones(len(fine) - 1), strict=False):
        moves = (before[:, None] + after) / 2 * np.hypot(1, h * step) + barred
        costs = (costs[:, None] + moves).min(axis=0)
    return costs.min()


@pytest.mark.parametrize(
    ("paths", "steps"),
    [
        ({}, (-1, 1)),
        (ALL_PATHS, (-99, 99)),
        ({"path3": False}, (0, 1)),
        ({"path2": False, "path4": True}, (-99, 0)),
    ],
)
@pytest.mark.parametrize(("timsmooth", "timsmexp"), [(0.1, 0), (1, 0), (4, 0), (0.2, 1)])
def test_no_path_through_a_small_panel_is_cheaper(paths, steps, timsmooth, timsmexp):
    errors = np.random.default_rng(3).uniform(0.05, 1, (6, 7, 14)).astype(np.float32)
    found = picks(errors, e=True, recsmooth=0, timsmooth=timsmooth, timsmexp=timsmexp, **paths)
    stiffness = timsmooth * np.arange(2, 15) ** timsmexp
    for path, error in zip(found, errors, strict=True):
        best = min(least_cost(error, stiffness, steps, division) for division in (3, 4))
        assert cost_of(path, error, stiffness) <= best * (1 + 1e-5)


def test_a_large_panel_costs_little_more_than_an_exhaustive_search():
    spectra = run_program("velan", hyperbolic_line(count=1, noise=1).gathers, vmax=3000, dv=40)
    error = 1.1 / (np.maximum(spectra.samples / spectra.samples.mean(), 1) + 0.1)
    path = run_program("apkr", spectra).samples[0].astype(float)
    assert cost_of(path, error, 1) <= 1.03 * least_cost(error, 1, (-1, 1), 4)


@pytest.mark.parametrize(
    ("errbias", "peakpowr", "cutoff"), [(0.1, 1, 0), (0.5, 1.8, -0.6), (0.02, 3, 0.2)]
)
def test_coherence_is_picked_as_its_error_surface_is(errbias, peakpowr, cutoff):
    panel = ridge(np.linspace(8, 30, 200)) + np.random.default_rng(1).uniform(0, 0.3, (40, 200))
    mean = panel.mean()
    level = mean + cutoff * (mean - panel.min() if cutoff < 0 else panel.max() - mean)
    error = ((level / mean) ** peakpowr + errbias) / (
        (np.maximum(panel, level) / mean) ** peakpowr + errbias
    )
    found = picks([1e12 * panel], errbias=errbias, peakpowr=peakpowr, cutoff=cutoff)
    np.testing.assert_allclose(found, picks([error], e=True), atol=0.02)


@pytest.mark.parametrize("centre", [17.0, 17.2, 17.5, 17.85])
def test_a_spline_finds_a_peak_between_traces(centre):
    np.testing.assert_allclose(picks([ridge(centre)], spline=True), centre, atol=0.02)


@pytest.mark.parametrize("timsmooth", [0.005, 1, 50])
@pytest.mark.parametrize(("samples", "end"), [(60, 37.4), (1500, 13.0), (1500, 88.6)])
@pytest.mark.parametrize("paths", [{}, ALL_PATHS])
def test_between_control_points_with_no_evidence_the_path_is_straight(
    timsmooth, samples, end, paths
):
    knots = [5, samples - 10]
    points = [(1, 10, 4 * knots[0]), (1, end, 4 * knots[1])]
    found = picks(np.ones((1, 100, samples)), points=points, timsmooth=timsmooth, **paths)
    np.testing.assert_allclose(found[0], np.interp(range(samples), knots, [10, end]), atol=0.02)


@pytest.mark.parametrize("level", [0, 1])
def test_with_no_evidence_the_path_runs_parallel_to_the_guide(level):
    guide = [(0, 1600), (1000, 1700), (3000, 3000), (5000, 2900)]
    expected = (np.interp(4 * np.arange(1500), *np.transpose(guide)) - 1500) / 25 + 1
    found = picks(np.full((1, 100, 1500), level), vguide=guide)
    assert np.ptp(found[0] - expected) < 0.01
    through = picks(np.ones((1, 100, 1500)), vguide=guide, points=[(1, 20, 1000)])
    np.testing.assert_allclose(through[0], expected + 11, atol=0.01)


def test_a_guide_in_trace_numbers_needs_no_velocities_in_the_headers():
    bare, guide = traces(np.ones((1, 30, 101))), [(0, 5), (400, 25)]
    found = run_program("apkr", bare, vguide=guide, begvel=1, velinc=1).samples[0]
    np.testing.assert_allclose(np.diff(found), 0.2, atol=1e-3)
    with pytest.raises(DataError, match="begvel and velinc"):
        run_program("apkr", bare, vguide=guide)


@pytest.mark.parametrize("seed", range(24))
def test_control_points_and_path_types_hold_whatever_the_evidence(seed):
    random = np.random.default_rng(seed)
    samples, tolerance = int(random.choice([30, 400, 1500])), random.choice([0, 0.5, 2])
    one, two, three, four = random.random(4) < (0.3, 0.7, 0.7, 0.3)
    least, most = -(np.inf if four else 1.0 * three), np.inf if one else 1.0 * two
    steps = random.uniform(max(least, -3), min(most, 3), samples)
    possible = np.clip(15 + np.cumsum(steps * (random.random(samples) < 20 / samples)), 1, 30)
    held = random.choice(samples, 4, replace=False)
    found = picks(
        random.random((5, 30, samples)) ** 4 + ridge(random.uniform(1, 30), 30, samples),
        points=[(3, possible[k], 4 * int(k)) for k in held],
        tolerance=tolerance,
        timsmooth=random.choice([0.01, 1, 20]),
        recsmooth=3,
        spline=bool(seed % 2),
        **{f"path{n}": bool(on) for n, on in enumerate((one, two, three, four), 1)},
    )
    assert np.abs(found[2, held] - possible[held]).max() <= tolerance + 1e-5
    assert least - 1e-5 <= np.diff(found).min() <= np.diff(found).max() <= most + 1e-5
    assert 1 <= found.min() <= found.max() <= 30


def test_a_step_of_exactly_one_trace_is_allowed_and_no_more():
    flat = np.ones((1, 30, 50))
    found = picks(flat, points=[(1, 5, 40), (1, 25, 120)])
    np.testing.assert_allclose(found[0, 10:31], np.arange(5, 26), atol=1e-5)
    with pytest.raises(FlowError, match="record 1, trace 5 at 40 ms and trace 26 at 120 ms"):
        picks(flat, points=[(1, 5, 40), (1, 26, 120)])


def test_points_that_are_joinable_only_two_by_two_are_refused():
    points = [(1, 10, 40), (1, 8.5, 80), (1, 7, 120)]
    with pytest.raises(FlowError, match="trace 10 at 40 ms and trace 7 at 120 ms"):
        picks(np.ones((1, 30, 50)), points=points, tolerance=1, path3=False)


@pytest.mark.parametrize(
    ("point", "message"),
    [((1, 31, 40), "panel of 30 traces"), ((1, 0, 40), "from 1"), ((1, 3, 900), "0 to 196 ms")],
)
def test_a_point_off_the_panel_is_refused(point, message):
    with pytest.raises(FlowError, match=message):
        picks(np.ones((1, 30, 50)), points=[point])


def test_a_point_on_a_record_that_is_not_there_gets_a_warning():
    result = run_program("apkr", panels(np.ones((2, 9, 20))), points=[(3, 5, 40)])
    assert result.warnings == ["Record 3 has control points, but is not picked."]


def test_pick_file_records_map_onto_input_records(tmp_path):
    (tmp_path / "picks").write_text("1 3 40\n2 4 40\n3 8 40\n")
    settings = {"P": str(tmp_path / "picks"), "p1strec": 2, "precinc": 3}
    flat = np.ones((9, 11, 20))
    np.testing.assert_allclose(
        picks(flat, **settings)[:, 0], [6, 3, 6, 6, 4, 6, 6, 8, 6], atol=1e-4
    )
    assert picks(flat, **settings, plastrec=7)[7, 0] == 6


@pytest.mark.parametrize("ruin", ["empty", "loud noise", "false ridge"])
@pytest.mark.parametrize("at", [0, 6])
def test_a_ruined_record_follows_its_neighbours_and_a_trend_survives(ruin, at):
    centres = 12 + 0.5 * np.arange(13)
    line = [ridge(centre) for centre in centres]
    line[at] = {
        "empty": 0 * line[0],
        "loud noise": 1e3 * np.random.default_rng(1).random((40, 200)),
        "false ridge": 50 * ridge(35),
    }[ruin]
    errors = np.abs(picks(line, spline=True) - centres[:, None])
    assert errors.max() < (1 if at else 2)
    assert errors[10].max() < 0.3
    assert np.abs(picks(line, recsmooth=0)[at] - centres[at]).mean() > 2


def test_with_no_lateral_smoothing_records_are_independent():
    line = np.random.default_rng(2).random((4, 20, 60))
    np.testing.assert_array_equal(picks(line, recsmooth=0)[2], picks(line[2:3])[0])


def test_pooling_stops_at_another_inline_but_runs_along_a_crossline():
    line = [ridge(10)] * 3 + [ridge(30)] + [ridge(10)] * 3

    def middle(inlines):
        data = panels(line, words={"iline": np.repeat(inlines, 40)})
        return run_program("apkr", data).samples[3].mean()

    assert middle([1, 1, 1, 2, 3, 3, 3]) == pytest.approx(30)
    assert middle([1] * 7) == middle(range(7)) == pytest.approx(10)


def test_records_are_selected_and_mixed():
    line = np.random.default_rng(4).random((11, 12, 40)).astype(np.float32)
    result = run_program(
        "apkr", panels(line), firstrec=2, lastrec=8, recinc=3, recmix=2, recsmooth=0
    )
    assert result.headers["cdp"].tolist() == [2, 5, 8]
    mixed = [line[1] + line[2], line[4] + line[5], line[7]]
    np.testing.assert_array_equal(result.samples, picks(mixed, recsmooth=0))
    with pytest.raises(FlowError, match="at most recinc"):
        picks(line, recmix=2)


def test_the_pick_is_drawn_into_the_panel_as_minus_its_maximum():
    panel = ridge(12).astype(np.float32)
    drawn = run_program("apkr", panels([panel]), port=5).samples
    expected = panel.copy()
    expected[11] = -panel.max()
    np.testing.assert_array_equal(drawn, expected)


@pytest.mark.parametrize("first", [-40, 0, 800])
def test_interval_velocity_stays_within_its_limits(first):
    data = panels(np.random.default_rng(6).random((2, 80, 700)) ** 8, first=first)
    found = run_program("apkr", data, vint_min=1900, vint_max=3200, timsmooth=0.1, **ALL_PATHS)
    times = data.stream.axis[data.stream.axis >= 0]
    velocities = 1475 + 25 * found.samples[:, -len(times) :].astype(float)
    intervals = np.sqrt(np.diff(velocities**2 * times) / 4)
    assert 1899 < intervals.min() < 1901 < 3199 < intervals.max() < 3201
    assert not [warning for warning in found.warnings if "yield" in warning]


def test_a_control_point_overrules_the_limits_with_a_warning():
    points = [(1, 30, 400), (1, 2, 600)]
    found = run_program("apkr", panels(np.ones((1, 40, 200))), points=points, vint_min=1500)
    np.testing.assert_allclose(found.samples[0, [100, 150]], [30, 2], atol=1e-5)
    assert "had to yield" in found.warnings[0]


def test_stiffness_gives_the_same_velocities_on_any_grid():
    def velocities(interval, dv):
        times, trials = np.arange(0, 2001, interval), np.arange(1500, 3001, dv)
        panel = sum(
            np.exp(-(((trials[:, None] - v) / 150) ** 2) - ((times - t) / 60) ** 2)
            for t, v in [(400, 1800), (1000, 2500), (1600, 2200)]
        )
        data = panels([panel], dv=dv, interval=interval)
        found = run_program("apkr", data, stiffness=0.8, errbias=20, spline=True, **ALL_PATHS)
        return run_program("p2iv", found).samples[0, :: 8 // interval]

    assert 2350 < velocities(4, 20).max() < 2480, "stiff enough to cut the corner"
    for grid in (2, 50), (8, 5):
        np.testing.assert_allclose(velocities(*grid), velocities(4, 20), rtol=0.005)


def test_an_event_beyond_the_scan_gets_a_warning():
    assert run_program("apkr", panels([ridge(20)])).warnings == []
    (warning,) = run_program("apkr", panels([ridge(42)] * 2)).warnings
    assert "2 record(s) lie against the highest" in warning


def test_nvel_is_only_a_check():
    data, guide = panels(np.ones((1, 9, 20))), [(0, 1500), (50, 1550)]
    assert not run_program("apkr", data, nvel=9).warnings
    assert not run_program("apkr", data, nvel=2, vguide=guide).warnings
    assert "nvel is 5" in run_program("apkr", data, nvel=5, vguide=guide).warnings[0]


def test_a_negative_error_is_refused():
    with pytest.raises(DataError, match="Record 2 has negative"):
        picks([np.ones((3, 9)), -np.ones((3, 9))], e=True)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (3, 3)])
def test_the_smallest_panels_can_be_picked(shape):
    panel = np.ones(shape) * np.arange(1, shape[0] + 1)[:, None]
    np.testing.assert_allclose(picks([panel]), shape[0], atol=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"recsmooth": 1.5, "peakpowr": 1.8, "points": [(4, 3, 100)]},
        {"firstrec": 2, "recinc": 2, "recmix": 2, "spline": True, "vint_min": 1500},
        {"e": True, "port": 5},
    ],
)
def test_blocks_do_not_matter(settings):
    line = np.random.default_rng(5).random((9, 21, 403))
    data = panels(line, words={"iline": np.repeat([1] * 6 + [2] * 3, 21)})
    assert_independent_of_blocks("apkr", data, **settings)


def test_panels_of_different_widths_are_picked_apart():
    data = traces([ridge(5, 12), ridge(30, 40), ridge(8, 12)])
    np.testing.assert_allclose(run_program("apkr", data).samples[1], 30, atol=0.01)
    assert_independent_of_blocks("apkr", data)


def test_memory_does_not_grow_with_the_line():
    def peak(records):
        data = panels([ridge(20, samples=500)] * records)
        tracemalloc.start()
        try:
            run_program("apkr", data, engine={"workers": 1, "block_bytes": 1 << 19})
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    picks_kept = 2 * 300 * (4 * 500 + 240)
    assert peak(300) < 1.5 * peak(60) + picks_kept


def test_the_manuals_command_line_runs(tmp_path):
    gatherflow("velan", "-Ndemo:gathers", "--every=40", "--vmax=3000", "-Oenv.usp", cwd=tmp_path)
    deck = (
        "     FORMAT      FIRSTREC   LASTREC   REC INC    RECMIX\n"
        "                        2\n"
        "     SMOOTH      ERR BIAS  PEAKPOWR    CUTOFF TIMSMOOTH  TIMSMEXP RECSMOOTH\n"
        "                      .10       1.8                .005        1.        0.\n     "
    )
    arguments = "-Nenv.usp", "-Opicks.su", "-O2panels.su", "-V", f"-apkr.crd{deck}"
    assert "timsmooth     0.005" in gatherflow("apkr", *arguments, cwd=tmp_path).stderr
    assert (tmp_path / "picks.su").stat().st_size == 2 * (240 + 4 * 751)
    assert (tmp_path / "panels.su").stat().st_size == 2 * 65 * (240 + 4 * 751)
