import numpy as np
import pytest

from gatherflow.engine import FlowError
from tests.nodes.attenuation.attenuated import dense, ricker, synthetic
from tests.support import assert_independent_of_blocks, run_program, traces

TIMES = 4.0 * np.arange(751)
LAYERED = np.where((TIMES > 1200) & (TIMES <= 1600), 40.0, 200.0)
EFFECTIVE = np.append(200, TIMES[1:] / np.cumsum(4 / LAYERED[1:]))


def test_exact_effective_q_gives_the_layers_back():
    found = run_program("qint", traces([EFFECTIVE]), window=0).samples[0]
    is_inside = ~np.isin(TIMES, (1200, 1600))
    np.testing.assert_allclose(found[is_inside], LAYERED[is_inside], rtol=1e-3)


def test_the_first_sample_time_counts():
    found = run_program("qint", traces([EFFECTIVE[250:]], first=1000.0)).samples[0]
    np.testing.assert_allclose(found[[10, 100, 300]], [200, 40, 200], rtol=1e-3)


def test_a_buried_layer_is_found_from_seismic():
    data = traces(synthetic(dense(601), LAYERED, ricker())[:, None])
    q = run_program("qest", data, span=(300, 301), cen=True, reference=(200, 600), mix=601)
    result = run_program("qint", traces([q.samples], notes=q.stream.notes), origin=400, window=200)
    assert not result.warnings
    found = result.samples[0]
    lossy = TIMES[(found < 2 / (1 / 40 + 1 / 200)) & (TIMES > 700)]
    np.testing.assert_allclose(lossy[[0, -1]], [1200, 1600], atol=60)
    assert found[350] == pytest.approx(40, rel=0.2)


def test_nulls_stay_null_and_spoil_no_neighbour():
    q = np.full(100, 80.0)
    q[:10] = q[50:53] = 500
    np.testing.assert_allclose(run_program("qint", traces([q])).samples[0], q, rtol=1e-4)


def test_no_loss_or_a_gain_is_null():
    q = [TIMES[1:] / 10, TIMES[1:] ** 2 / 1e4]
    assert (run_program("qint", traces(q, first=4.0), null=-1).samples == -1).all()


def test_relative_q_is_that_of_qest():
    data = traces(synthetic(dense(2), 80)[:, None])
    effective, raw = (run_program("qest", data, cen=True, R=raw) for raw in (False, True))
    found = run_program("qint", effective, R=True).samples
    np.testing.assert_allclose(found[:, 38:-38], raw.samples[:, 38:-38], rtol=1e-5)
    with pytest.raises(FlowError, match="relative Q"):
        run_program("qint", raw)


def test_a_forgotten_origin_or_position_is_noticed():
    q = run_program("qest", traces([dense(1)]), reference=(200, 600))
    origin, position = run_program("qint", q).warnings
    assert "Set origin to 400" in origin
    assert "-cen" in position


def test_blocks_do_not_matter():
    assert_independent_of_blocks("qint", traces(np.exp(4 + dense(4, 60) / 50)[:, None]))
