"""What flows/well_avo.flow recovers from a log, beside the log's own contrasts."""

import csv

import numpy as np

from gatherflow.app.api import load_flow
from tests.nodes.velocity.lines import ricker
from tests.support import ROOT

NAMES = ("B0", "B1", "dVp/Vp", "dVs/Vs", "dRho/Rho", "dK/K", "dG/G")


def qsi_log(path):
    """Depth, Vp, Vs and density; the last row is impossible."""
    with open(path) as file:
        rows = list(csv.DictReader(file))[:-1]
    names = "DEPTH", "VP", "VS", "RHO_OLD"
    log = np.array([[row[name] for name in names] for row in rows], float)
    # Repeated at the surface, the first row is the overburden exactly.
    return np.vstack([log[0] * [0, 1, 1, 1], log])


def true_attributes(log, axis, frequency=30):
    """`[attribute, sample]`: the contrasts from row to row, under the wavelet."""
    depth, vp, vs, density = log.T
    times = 2000 * (depth[0] / vp[0] + np.cumsum(np.diff(depth) / vp[:-1]))
    shear = density * vs**2
    logs = np.log([vp, vs, density, density * vp**2 - 4 / 3 * shear, shear])
    p, s, rho, k, g = np.diff(logs)
    ratio = (2 * (vs[1:] + vs[:-1]) / (vp[1:] + vp[:-1])) ** 2
    contrasts = np.array([(p + rho) / 2, (p - ratio * g) / 2, p, s, rho, k, g])
    return contrasts @ ricker(axis - times[:, None], frequency), times


def recovered(log, folder):
    """The times within the log, and there the true and the recovered attributes."""
    np.savetxt(folder / "log.csv", log, delimiter=",", header="depth,vp,vs,rho", comments="")
    flow = load_flow(ROOT / "flows/well_avo.flow", well=folder / "log.csv")
    (record,) = flow.records("attsel")
    truth, times = true_attributes(log, record.axis)
    inside = (record.axis > times[1] - 30) & (record.axis < times[-1] + 30)
    return record.axis[inside], truth[:, inside], record.samples[:7, inside]
