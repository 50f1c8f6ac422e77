import numpy as np
import pytest

from gatherflow.engine import FlowError
from tests.support import assert_independent_of_blocks, run_program, traces


def test_it_is_the_mean_of_the_live_neighbours():
    random = np.random.default_rng(1)
    cube = random.normal(size=(7, 3, 30)) * (random.random((7, 3, 30)) > 0.2)
    data = traces(cube, words={"offset": [100, 200, 300]})
    windows = [cube[max(at - 2, 0) : at + 3] for at in range(7)]
    expected = [near.sum(axis=0) / np.maximum((near != 0).sum(axis=0), 1) for near in windows]
    found = run_program("mix", data, records=5).cube
    np.testing.assert_allclose(found, expected * (cube != 0), atol=1e-6)
    assert_independent_of_blocks("mix", data, records=5)


def test_traces_are_matched_by_offset_where_some_are_missing():
    data = traces([[[1], [2], [3]], [[30]]], words={"offset": [100, 200, 300, 290]})
    assert run_program("mix", data).samples[:3, 0].tolist() == [1, 2, 16.5]


def test_the_window_stops_at_another_inline():
    data = traces(np.reshape([1, 3, 10, 30], (4, 1, 1)), words={"iline": [1, 1, 2, 2]})
    assert run_program("mix", data).samples[:, 0].tolist() == [2, 2, 20, 20]


def test_an_even_window_is_refused():
    with pytest.raises(FlowError, match="must be odd"):
        run_program("mix", traces(np.ones((2, 1, 5))), records=2)
