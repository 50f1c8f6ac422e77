import numpy as np
import pytest

from gatherflow.engine import FlowError
from tests.support import run_program, traces

CUBE = np.arange(6 * 4 * 10).reshape(6, 4, 10)
DATA = traces(CUBE, first=100.0, words={"offset": [-300, -100, 100, 300]})


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"rs": 2, "re": 5, "record_step": 3}, CUBE[[1, 4]]),
        ({"traces": ["4", "1-2"]}, CUBE[:, [3, 0, 1]]),
        ({"where": ["abs(offset)<200", "cdp=1,4..5"]}, CUBE[[0, 3, 4], 1:3]),
        ({"where": ["cdp!=2.."]}, CUBE[:1]),
        ({"start_time": 106, "end_time": 120}, CUBE[..., 2:6]),
    ],
)
def test_selections(params, expected):
    np.testing.assert_array_equal(run_program("select", DATA, **params).cube, expected)


def test_a_time_window_keeps_its_times():
    assert run_program("select", DATA, start_time=106).stream.first == 108


def test_a_trace_is_found_by_its_label():
    labelled = traces(CUBE, labels=("B0", "B1", "x", "y"), fold=4)
    found = run_program("select", labelled, traces=["B1"])
    np.testing.assert_array_equal(found.samples, CUBE[:, 1])
    assert found.stream.labels == ("B1",)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"where": ["ofset<3"]}, "offset"),
        ({"where": ["cdp=9..2"]}, "backwards"),
        ({"where": ["__import__('os')"]}, "Cannot read"),
        ({"start_time": 0.5, "end_time": 1.5}, "Times are in ms"),
    ],
)
def test_nonsense_is_refused(params, message):
    with pytest.raises(FlowError, match=message):
        run_program("select", DATA, **params)
