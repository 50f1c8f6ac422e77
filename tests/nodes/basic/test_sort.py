import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gatherflow.engine import FlowError
from tests.nodes.io.files import RAMP, read, run_chain, saved, segy, usp
from tests.support import run_program, traces

VALUES = st.sampled_from([-(2**31), -256, -1, 0, 1, 256, 2**31 - 1])


def numbered(**words):
    count = len(next(iter(words.values())))
    return traces(np.arange(count).reshape(count, 1, 1), words=words)


@given(
    st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=200),
    st.tuples(*[st.sampled_from([1, -1])] * 2),
    st.sampled_from([1, 5000, 1 << 20]),
    st.sampled_from([1, 2000, 1 << 20]),
)
def test_it_is_pythons_stable_sort_for_any_memory(rows, signs, memory, block_bytes):
    data = numbered(fldr=[row[0] for row in rows], offset=[row[1] for row in rows])
    by = ",".join(
        "-" * (sign < 0) + word for sign, word in zip(signs, ("fldr", "offset"), strict=True)
    )
    result = run_program("sort", data, by=by, engine={"memory": memory, "block_bytes": block_bytes})
    order = sorted(
        range(len(rows)), key=lambda at: (signs[0] * rows[at][0], signs[1] * rows[at][1])
    )
    assert result.samples[:, 0].tolist() == order
    assert result.headers.tobytes() == data.headers[order].tobytes()
    assert result.block.records == len({row[0] for row in rows})


def test_more_runs_than_one_merge_takes():
    cdps = np.random.default_rng(7).integers(1, 50, 400)
    result = run_program("sort", numbered(cdp=cdps), engine={"memory": 1})
    assert result.samples[:, 0].tolist() == np.argsort(cdps, kind="stable").tolist()


def test_memory_follows_the_budget_and_not_the_data(tmp_path):
    data = traces(np.ones((2000, 5, 1000)), words={"cdp": np.arange(1, 501), "offset": 1})
    tracemalloc.start()
    try:
        run_chain(data, ("sort", {}), ("write", {"path": "/dev/null"}), memory=4 << 20, workers=2)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20 < data.block.nbytes / 4
    finally:
        tracemalloc.stop()


def test_coordinates_are_scaled_and_offsets_may_be_absolute():
    data = numbered(sx=[1500, 20, 2], scalco=[-100, 0, 100], offset=[-300, 200, -100])
    assert run_program("sort", data, by="sx").samples[:, 0].tolist() == [0, 1, 2]
    assert run_program("sort", data, by="absolute_offset").samples[:, 0].tolist() == [2, 1, 0]


def test_what_makes_an_output_record():
    data = numbered(iline=[1, 2, 1, 2, 1], xline=[1, 1, 2, 1, 1])
    assert run_program("sort", data, by="inline,crossline").block.folds.tolist() == [2, 1, 2]
    assert run_program("sort", data, by="iline,xline", group="iline").block.folds.tolist() == [3, 2]


def test_shots_become_gathers_without_the_warning_that_asks_for_it(tmp_path):
    content = segy(words={"cdp": [1, 2, 3], "offset": [2, 2, 2, 1, 1, 1]})
    assert "sort" in read(tmp_path, content).warnings[0]
    path = str(tmp_path / "out.su")
    assert run_chain(saved(tmp_path, content), ("sort", {}), ("write", {"path": path})) == []
    assert run_program("read", path=path).cube[:, :, 0].tolist() == [[31, 1], [41, 11], [51, 21]]


def test_usp_records_are_renumbered(tmp_path):
    data = read(tmp_path, usp(RAMP, words={(242, "h"): [5, 6, 7], (210, "h"): 9}))
    headers = run_program("sort", data, engine={"block_bytes": 1}).headers
    assert headers["usp_record"].tolist() == [1, 1, 2, 2, 3, 3]
    assert headers["cdpt"].tolist() == [1, 2] * 3


@pytest.mark.parametrize(("by", "reason"), [("ofset", "'offset'"), (",", "at least one")])
def test_wrong_words(by, reason):
    with pytest.raises(FlowError, match=reason):
        run_program("sort", numbered(cdp=[1]), by=by)
