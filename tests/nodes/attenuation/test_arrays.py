import numpy as np
import pytest

from gatherflow.engine import DataError, FlowError
from gatherflow.nodes.attenuation import estimate_q, interval_q, inverse_q_filter
from tests.nodes.attenuation.attenuated import dense, ricker, synthetic
from tests.support import run_program, traces

DATA = synthetic(dense(3, 300), 80, ricker(), first=200)


def test_functions_give_what_the_programs_give():
    section = traces(DATA[:, None], first=200.0)
    q = run_program("qest", section, cen=True, mix=3)
    np.testing.assert_array_equal(
        estimate_q(DATA, 4, first=200, position="centre", mix=3), q.samples
    )
    np.testing.assert_array_equal(
        interval_q(q.samples, 4, first=200), run_program("qint", q).samples
    )
    filtered = run_program("qifl", {0: section, 3: q}).samples
    np.testing.assert_array_equal(inverse_q_filter(DATA, 4, q.samples, first=200), filtered)


def test_one_trace_stays_one_trace():
    assert estimate_q(DATA[0], 4).shape == inverse_q_filter(DATA[0], 4, 80).shape == (300,)


def test_a_constant_q_of_500_is_no_null():
    np.testing.assert_allclose(
        inverse_q_filter(DATA, 4, 500), inverse_q_filter(DATA, 4, 500.01), atol=1e-4
    )


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: estimate_q(DATA[None], 4), DataError),
        (lambda: estimate_q(DATA * np.nan, 4), DataError),
        (lambda: estimate_q(DATA, 0), FlowError),
        (lambda: estimate_q(DATA, 4, rs=2), FlowError),
        (lambda: interval_q(DATA, 4), DataError),
        (lambda: inverse_q_filter(DATA, 4, [50, 60]), DataError),
    ],
)
def test_bad_arguments_are_refused(call, error):
    with pytest.raises(error):
        call()
