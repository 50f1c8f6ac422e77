import pytest

from tests.support import gatherflow


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    """A short synthetic line, as a SEG-Y file."""
    path = tmp_path_factory.mktemp("line") / "línea 7.sgy"
    gatherflow("synth", "--gathers=24", "--fold=20", "--samples=500", "--noise=0.1", "-O", path)
    return path
