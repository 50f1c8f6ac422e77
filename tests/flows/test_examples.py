import numpy as np
import pytest

from gatherflow.app.api import load_flow
from tests.flows.well_truth import qsi_log, recovered
from tests.support import ROOT, run_program


def results_of(name, folder):
    report = load_flow(ROOT / "flows" / f"{name}.flow", out=folder).run()
    assert not report["warnings"]
    return {path.stem: run_program("read", path=str(path)) for path in folder.glob("*.sgy")}


def test_the_gas_sand_brightens_from_near_to_far(tmp_path):
    stacks = results_of("angle_stacks", tmp_path)
    near, mid, far = (stacks[name].samples[54, 365:385].min() for name in ("near", "mid", "far"))
    assert far < 1.1 * mid < 1.2 * near < 0


def test_events_hold_the_signal_and_the_residual_only_noise(tmp_path):
    parts = results_of("events", tmp_path)
    events, residual = parts["events"].cube, parts["residual"].cube
    assert events.std() > 2 * residual.std()
    assert abs(np.corrcoef(residual[10].ravel(), residual[11].ravel())[0, 1]) < 0.15


def test_velocity_analysis_finds_the_demo_velocities(tmp_path):
    picks = results_of("velocity", tmp_path)["velocity"].samples
    truth = run_program("read", path="demo:velocity").samples
    assert np.sqrt(np.mean((picks / truth - 1)[:, 50:700] ** 2)) < 0.01
    cards = run_program("velin", path=str(tmp_path / "velocity.handvel")).samples
    np.testing.assert_allclose(cards, picks, rtol=0.0051)


def test_the_example_well_has_a_class_three_gas_sand(tmp_path):
    intercept, gradient = results_of("well_avo", tmp_path)["well_attributes"].samples[:2]
    assert intercept.min() == pytest.approx(-0.11, abs=0.01)
    assert gradient[intercept.argmin()] < -0.1


@pytest.mark.filterwarnings("ignore::gatherflow.app.api.GatherflowWarning")
def test_attributes_follow_a_real_log(tmp_path, test_data):
    _, truth, found = recovered(qsi_log(test_data / "wells/qsiwell2.csv"), tmp_path)
    assert np.linalg.norm(found[0] - truth[0]) < 0.02 * np.linalg.norm(truth[0])
    assert np.delete(np.diag(np.corrcoef(found, truth), 7), 4).min() > 0.9
