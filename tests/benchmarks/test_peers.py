"""A ratio means something only if the peer does the same job."""

import numpy as np
import pytest

from tests.benchmarks import peers
from tests.support import gatherflow, run_program


@pytest.mark.parametrize("program", ["angst", "modsel"])
def test_the_numpy_peers_give_our_results(tmp_path, program):
    flat, velocity, ours = (str(tmp_path / name) for name in ("flat.sgy", "v.su", "ours.su"))
    gatherflow("synth", "--gathers=2", "--flat", f"-O{flat}", f"--velocity={velocity}")
    gatherflow(program, "-md3", f"-N{flat}", f"-v{velocity}", f"-O{ours}")
    with np.errstate(all="ignore"):
        peers.main(program, flat, velocity, tmp_path / "peer")
    expected = run_program("read", path=ours).samples
    found = np.fromfile(tmp_path / "peer", "f4").reshape(expected.shape)
    assert np.isclose(found, expected, atol=1e-4).mean() > 0.999
