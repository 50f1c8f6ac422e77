"""What a user would write in a notebook, as commands: `python peers.py JOB GATHERS VELOCITY OUT`.

They read with segyio and work on a whole gather at a time, in float32. Angles are Walden's, the
cheapest mode for numpy.
"""

import sys

import numpy as np
import segyio

from tests.nodes.attenuation.plain_qest import plain_qest

FOLD = 60


def gathers(path, *, is_mapped=True):
    with segyio.open(path, ignore_geometry=True) as file:
        if is_mapped:
            file.mmap()
        offsets = file.attributes(segyio.TraceField.offset)
        for start in range(0, file.tracecount, FOLD):
            yield file.trace.raw[start : start + FOLD], offsets[start : start + FOLD]


def with_sines(path, velocity_path):
    """Each gather, with the squared sine of every sample's angle."""
    functions = None
    for index, (gather, offsets) in enumerate(gathers(path)):
        count = gather.shape[1]
        if functions is None:
            functions = np.fromfile(velocity_path, "f4").reshape(-1, 60 + count)[:, 60:]
            times = np.arange(count) * 0.004
        squares = functions[index].astype(float) ** 2
        interval = np.append(squares[0], np.diff(squares * times) / 0.004)
        x2 = offsets.astype("f4")[:, None] ** 2
        ratio, depth2 = (interval / squares).astype("f4"), (squares * times**2).astype("f4")
        yield gather, x2 * ratio / (depth2 + x2)


def angst(gather, sines):
    edges = np.sin(np.radians(np.arange(0, 46, 5))) ** 2
    count = gather.shape[1]
    bins = np.where(gather != 0, np.searchsorted(edges[1:], sines, "right"), 9)
    cells = (bins * count + np.arange(count)).ravel()
    sums = np.bincount(cells, gather.ravel(), 10 * count)
    return (sums / np.maximum(np.bincount(cells, minlength=10 * count), 1))[: 9 * count]


def modsel(gather, sines):
    live = (gather != 0) & (sines <= 0.5)
    sines = np.where(live, sines, 0).astype(float)
    terms = np.stack([live, sines, sines**2 / (1 - sines)]).transpose(2, 0, 1)
    normal = terms @ terms.transpose(0, 2, 1)
    is_fitted = live.sum(axis=0) >= 4
    normal[~is_fitted] = np.eye(3)
    weights = np.linalg.solve(normal, terms @ gather.T[..., None])
    return (weights.transpose(0, 2, 1) @ terms)[:, 0].T * is_fitted


def main(job, path, velocity_path=None, out=None):
    if job in ("read", "map"):
        for _ in gathers(path, is_mapped=job == "map"):
            pass
        return
    with open(out, "wb") as file:
        if job == "qest":
            results = (plain_qest(gather, 4.0) for gather, _ in gathers(path))
        else:
            compute = {"angst": angst, "modsel": modsel}[job]
            results = (compute(*pair) for pair in with_sines(path, velocity_path))
        for result in results:
            file.write(result.astype("f4").tobytes())


if __name__ == "__main__":
    main(*sys.argv[1:])
