"""Damaged files give data or a clear error, never a traceback."""

import numpy as np
import pytest

from tests.nodes.io.files import saved
from tests.nodes.io.mutation import VALID, read_and_write

pytestmark = pytest.mark.filterwarnings("error")
FILES = {f"{name}{n}": content for name in VALID for n, content in enumerate(VALID[name])}
EXTREMES = [b"\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\x80\0", b"\x7f\xf8\0\0", b"\0\1"]


@pytest.mark.parametrize("name", FILES)
def test_changed_bytes(tmp_path, name):
    random, outcomes = np.random.default_rng(8), set()
    assert read_and_write(saved(tmp_path, FILES[name]))
    start = 3200 * name.startswith("segy")
    for _ in range(150):
        content = bytearray(FILES[name])
        for position in random.integers(start, len(content), 12) & ~1:
            patch = EXTREMES[random.integers(6)] if random.random() < 0.6 else random.bytes(2)
            content[position : position + len(patch)] = patch
        outcomes.add(bool(read_and_write(saved(tmp_path, content), salvage=random.random() < 0.3)))
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_read_only_if_it_ends_between_traces(tmp_path, name):
    content = FILES[name]
    lengths = range(0, len(content), 4 if len(content) < 6000 else 20)
    counts = [read_and_write(saved(tmp_path, content[:length])) for length in lengths]
    accepted = [count for count in counts if count]
    assert len(accepted) == len(set(accepted)) <= 6
