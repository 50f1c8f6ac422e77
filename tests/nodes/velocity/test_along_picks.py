"""p2iv and fsi, which both read something off along the picks."""

import numpy as np
import pytest

from gatherflow.engine import DataError
from tests.support import run_program, traces

PICKS = [[1, 2.5, 3]]
CUBE = traces([[[10, 20, 30], [40, 50, 60], [70, 90, 80]]])


def test_the_range_words_give_the_velocities():
    picks = traces(PICKS, words={"offset": 1500, "range1": 1500, "range2": 20})
    assert run_program("p2iv", picks).samples.tolist() == [[1500, 1530, 1540]]


def test_range_words_that_disagree_with_the_offset_word_do_not_count():
    picks = traces(PICKS, words={"range1": 1500, "range2": 20})
    with pytest.raises(DataError, match="--vmin and --dv"):
        run_program("p2iv", picks)
    assert run_program("p2iv", picks, vmin=2000, dv=10).samples.tolist() == [[2000, 2015, 2020]]


@pytest.mark.parametrize("program", ["p2iv", "fsi"])
def test_a_cube_is_interpolated_between_its_traces(program):
    assert run_program(program, {0: traces(PICKS), 3: CUBE}).samples.tolist() == [[10, 70, 80]]


@pytest.mark.parametrize("bad", [0, 4, np.nan])
def test_a_pick_outside_the_cube_is_refused(bad):
    with pytest.raises(DataError, match="ecord 1"):
        run_program("fsi", {0: traces([[1, bad, 2]]), 3: CUBE})
