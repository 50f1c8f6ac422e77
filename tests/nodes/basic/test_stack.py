import numpy as np
import pytest

from tests.support import assert_independent_of_blocks, run_program, traces

GATHER = [[1, 0, 0, np.nan], [3, 4, 0, 5], [99, 99, 99, 99]]
DATA = traces([GATHER, GATHER[2:], GATHER[:1]], words={"trid": [1, 1, 2, 2, 1]})


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({}, [2, 4, 0, 5]),
        ({"exponent": 0}, [4, 4, 0, 5]),
        ({"exponent": 0.5}, [4 / 2**0.5, 4, 0, 5]),
        ({"min_fold": 2}, [2, 0, 0, 0]),
    ],
)
def test_only_live_samples_count(params, expected):
    np.testing.assert_allclose(run_program("stack", DATA, **params).samples[0], expected, 1e-6)


def test_headers_give_the_live_fold_and_bad_samples_are_counted():
    found = run_program("stack", DATA)
    assert found.headers[["cdp", "nhs", "trid"]].tolist() == [(1, 2, 1), (2, 0, 2), (3, 1, 1)]
    (warning,) = found.warnings
    assert warning.startswith("2 ")


def test_blocks_do_not_matter():
    assert_independent_of_blocks("stack", DATA)
