import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def test_data():
    """The folder of public field, well and format files, which is not part of the project."""
    folder = os.environ.get("GATHERFLOW_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GATHERFLOW_TEST_DATA does not name a folder")
    return Path(folder).resolve()
