import numpy as np
import pytest

from tests.support import gatherflow, run_program


@pytest.mark.parametrize("name", ["v.handvel", "v.vfunc", "v.csv"])
def test_what_is_written_reads_back_within_the_tolerance(tmp_path, name):
    gatherflow("velout", "-Ndemo:velocity", f"-O{name}", "--tolerance=0.3", cwd=tmp_path)
    truth = run_program("read", path="demo:velocity").samples
    back = run_program("velin", path=str(tmp_path / name)).samples
    assert 0.001 < np.abs(back / truth - 1).max() <= 0.00301
    assert (tmp_path / name).stat().st_size < truth.size


def test_interval_velocity_cannot_pass_for_cards(tmp_path):
    gatherflow("vconvert", "-Ndemo:velocity", "--to=interval", "-Ov.sgy", cwd=tmp_path)
    refused = gatherflow("velout", "-Nv.sgy", "-Ov.handvel", cwd=tmp_path, status=2)
    assert "--cards csv" in refused.stderr
