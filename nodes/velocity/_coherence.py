"""Kernels that measure how well a gather's traces agree along trial moveout curves.

Both scans reduce a gather to six running sums for each time, and `_score` turns those into a
measure. Array indices are unsigned in the hot loops, which lets them use vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from ...engine import kernel
from ...engine.block import Indices, Samples

Floats = NDArray[np.float64]

SEMBLANCE, AB, AVO, STACK = range(4)
"""The measures, as the kernels know them."""

# The sums over traces, of: weight, amplitude, its square, offset, its square, offset · amplitude.
_FOLD, _SUM, _ENERGY, _X, _XX, _MOMENT = range(6)
_PHASES = 4
"""Traces are oversampled this much by sinc interpolation, and read linearly from there."""
_TAPS = 8
_LAGS = np.arange(_TAPS) - 3 - np.arange(_PHASES)[:, None] / _PHASES
_SINC = (np.sinc(_LAGS) * np.cos(np.pi * _LAGS / 10) ** 2).astype(float32)
_FADE = 0.3
"""A trace fades out over this last part of the allowed stretch, so that the fold has no jumps."""
_FAST = {"contract", "nsz", "nnan", "ninf"}


class Scoring(NamedTuple):
    """What both scans share. Times are in samples."""

    measure: int
    first_time: float
    stretch: float
    """The largest ratio of recorded to zero-offset time."""
    fold_floor: float
    damping: float
    window: Samples
    """Weights that sum to 1."""
    damping_reach: int


class SquaredAxis(NamedTuple):
    """Time squared, on which moveout at constant velocity is a plain shift.

    It comes in pieces, each evenly sampled and spanning a factor of two in time, so that none is
    far oversampled. A piece reaches on to the latest time that moveout can bring into it.
    """

    origins: Floats
    steps: Floats
    starts: Indices
    """Where each piece's zero-offset nodes begin, and the last ones end."""
    input_starts: Indices
    """The same for the nodes of a recorded trace."""
    input_positions: Samples
    """Where each of those lies on the oversampled trace."""
    nearest: Indices
    """The zero-offset node for each time sample; one past the last where time is not positive."""


def squared_axis(samples: int, scoring: Scoring, spacing: float) -> SquaredAxis:
    """The axis whose nodes are at most `spacing` samples apart."""
    first_time = scoring.first_time
    times = first_time + np.arange(samples)
    origins, steps, starts, input_starts = [], [], [0], [0]
    positions = [np.empty(0)]
    nearest = np.full(samples, -1)
    stop = samples
    while stop > 0 and (latest := times[stop - 1]) >= 0.5:
        start = int(np.searchsorted(times, max(latest / 2, 0.5)))
        origin, step = times[start] ** 2, 2 * times[start] * spacing
        nodes = np.rint((times[start:stop] ** 2 - origin) / step).astype(np.int64)
        nearest[start:stop] = starts[-1] + nodes
        reach = min(scoring.stretch * (latest + 1), times[-1]) ** 2
        squares = origin + step * np.arange(int((reach - origin) / step) + 2)
        positions.append(_PHASES * np.minimum(np.sqrt(squares) - first_time, samples))
        origins.append(origin)
        steps.append(step)
        starts.append(starts[-1] + int(nodes[-1]) + 1)
        input_starts.append(input_starts[-1] + len(squares))
        stop = start
    return SquaredAxis(
        np.array(origins, np.float64),
        np.array(steps, np.float64),
        np.array(starts),
        np.array(input_starts),
        np.maximum(np.concatenate(positions), 0).astype(float32),
        np.where(nearest < 0, starts[-1], nearest),
    )


@kernel(fastmath=_FAST)
def scan_constants(
    samples: Samples,
    peaks: Samples,
    offsets: Floats,
    members: Indices,
    velocities: Floats,
    axis: SquaredAxis,
    scoring: Scoring,
    panels: Samples,
) -> None:
    """Fill `panels[record, trial, sample]` from the traces `members[record]`, a start and a stop.

    `peaks` is each trace's largest amplitude. Velocities are in offset units per sample.
    """
    length = samples.shape[1]
    fine = np.empty(_PHASES * (length + 1), float32)
    padded = np.zeros(length + _TAPS, float32)
    at_nodes = np.empty((6, axis.starts[-1] + 1), float32)
    sums, work = np.empty((6, length), float32), _workspace(length, scoring)
    used = 3 if scoring.measure == SEMBLANCE else 6
    most = 0
    for record in range(len(members)):
        most = max(most, members[record, 1] - members[record, 0])
    squared = np.empty((most, len(axis.input_positions)), float32)
    for record in range(len(members)):
        start, stop = members[record, 0], members[record, 1]
        fold, scale, farthest = _survey(peaks, offsets, start, stop)
        for trace in range(start, stop):
            _oversample(samples[trace], scale, padded, fine)
            row = squared[trace - start]
            for node in range(len(row)):
                row[node] = _read(fine, axis.input_positions[node])
        for trial in range(len(velocities)):
            _clear(at_nodes, used)
            for piece in range(len(axis.origins)):
                for trace in range(start, stop):
                    shift = (offsets[trace] / velocities[trial]) ** 2 / axis.steps[piece]
                    x = offsets[trace] / farthest
                    _add_shifted(squared, trace - start, x, shift, axis, piece, scoring, at_nodes)
            for kind in range(used):
                for k in range(length):
                    sums[kind, k] = at_nodes[kind, uint64(axis.nearest[k])]
            _score(sums, fold, scoring, work, panels[record, trial])


@kernel(fastmath=_FAST, inline="always")
def _add_shifted(
    squared: Samples,
    row: int,
    x: float,
    shift: float,
    axis: SquaredAxis,
    piece: int,
    scoring: Scoring,
    sums: Samples,
) -> None:
    """Add one piece of one trace, moved `shift` nodes earlier."""
    recorded = axis.input_starts[piece + 1] - axis.input_starts[piece]
    onset = shift / (scoring.stretch**2 - 1)
    rate = float32(1 / (_FADE * onset + 1e-6))
    onset -= axis.origins[piece] / axis.steps[piece]
    whole = int(min(shift, recorded))
    first = max(int(min(onset, recorded)), 0)
    count = min(axis.starts[piece + 1] - axis.starts[piece], recorded - 1 - whole) - first
    source = uint64(axis.input_starts[piece] + whole + first)
    target = uint64(axis.starts[piece] + first)
    part, lead, offset = float32(shift - whole), float32(first - onset), float32(x)
    has_trend = scoring.measure != SEMBLANCE
    for k in range(count):
        i, j = source + uint64(k), target + uint64(k)
        value = squared[row, i] + part * (squared[row, i + uint64(1)] - squared[row, i])
        weight = (lead + float32(np.int32(k))) * rate
        _add(sums, j, value, weight, offset, has_trend)


@kernel(fastmath=_FAST)
def scan_functions(
    samples: Samples,
    peaks: Samples,
    offsets: Floats,
    members: Indices,
    velocities: Samples,
    scoring: Scoring,
    panels: Samples,
) -> None:
    """As `scan_constants`, for `velocities[record, trial, sample]`; and it can stack."""
    length = samples.shape[1]
    padded = np.zeros(length + _TAPS, float32)
    sums, work = np.empty((6, length), float32), _workspace(length, scoring)
    values, weights = np.empty(length, float32), np.empty(length, float32)
    first_time, limit = float32(scoring.first_time), float32(scoring.stretch**2 - 1)
    has_trend = scoring.measure in (AB, AVO)
    for record in range(len(members)):
        start, stop = members[record, 0], members[record, 1]
        fold, scale, farthest = _survey(peaks, offsets, start, stop)
        fine = np.empty((stop - start, _PHASES * (length + 1)), float32)
        for trace in range(start, stop):
            _oversample(samples[trace], scale, padded, fine[trace - start])
        for trial in range(velocities.shape[1]):
            _clear(sums, 6)
            for trace in range(start, stop):
                row, x = fine[trace - start], float32(offsets[trace])
                for k in range(length):
                    time = max(first_time + float32(np.int32(k)), float32(0))
                    moveout = (x / velocities[record, trial, k]) ** 2 + float32(1e-12)
                    weights[k] = (limit * time * time / moveout - float32(1)) / float32(_FADE)
                    late = min(np.sqrt(time * time + moveout) - first_time, float32(length))
                    values[k] = float32(_PHASES) * max(late, float32(0))
                for k in range(length):
                    values[k] = _read(row, values[k])
                for k in range(length):
                    _add(sums, uint64(k), values[k], weights[k], x / float32(farthest), has_trend)
            if scoring.measure != STACK:
                _score(sums, fold, scoring, work, panels[record, trial])
                continue
            floor = max(scoring.fold_floor * fold, 1e-6)
            for k in range(length):
                panels[record, trial, k] = sums[_SUM, k] / max(sums[_FOLD, k], floor) / scale


@kernel(fastmath=_FAST, inline="always")
def _add(
    sums: Samples, at: uint64, value: float32, fade: float32, x: float32, has_trend: bool
) -> None:
    weight = min(max(fade, float32(0)), float32(1)) if value != 0 else float32(0)
    sums[_FOLD, at] += weight
    sums[_SUM, at] += weight * value
    sums[_ENERGY, at] += weight * value * value
    if has_trend:
        sums[_X, at] += weight * x
        sums[_XX, at] += weight * x * x
        sums[_MOMENT, at] += weight * x * value


@kernel()
def _clear(sums: Samples, used: int) -> None:
    for kind in range(used):
        for k in range(sums.shape[1]):
            sums[kind, k] = 0


@kernel()
def _survey(peaks: Samples, offsets: Floats, start: int, stop: int) -> tuple[int, float, float]:
    """The live fold, a scale that keeps squares within range, and the largest offset."""
    fold, peak, farthest = 0, 1e-30, 1.0
    for trace in range(start, stop):
        if peaks[trace] > 0:
            fold += 1
            peak, farthest = max(peak, peaks[trace]), max(farthest, offsets[trace])
    return fold, 1 / peak, farthest


@kernel(fastmath=_FAST)
def _oversample(trace: Samples, scale: float, padded: Samples, fine: Samples) -> None:
    """Muted samples stay muted, and so does all beyond the end."""
    for k in range(len(trace)):
        padded[k + 3] = trace[k] * float32(scale)
    for k in range(len(trace)):
        for phase in range(_PHASES):
            total = float32(0)
            for tap in range(_TAPS):
                total += _SINC[phase, tap] * padded[k + tap]
            is_live = padded[k + 3 + phase // 2] != 0
            fine[_PHASES * k + phase] = total if is_live else float32(0)
    for k in range(_PHASES * len(trace), len(fine)):
        fine[k] = 0


@kernel(fastmath=_FAST, inline="always")
def _read(fine: Samples, position: float32) -> float32:
    i = np.uint32(position)
    return float32(fine[i] + (position - float32(i)) * (fine[i + np.uint32(1)] - fine[i]))


@kernel()
def _workspace(length: int, scoring: Scoring) -> Samples:
    return np.zeros((8, length + len(scoring.window)), float32)


@kernel(fastmath=_FAST)
def _score(sums: Samples, fold: int, scoring: Scoring, work: Samples, scores: Samples) -> None:
    """The share of the energy in a window that the measure's model of an event explains.

    The mean `a` and the trend `b` are the amplitudes of two orthonormal shapes across offset.
    """
    length, half = len(scores), uint64(len(scoring.window) // 2)
    floor = float32(max(scoring.fold_floor * fold, 1e-6))
    for k in range(length):
        work[0, half + uint64(k)] = sums[_ENERGY, k]
        work[1, half + uint64(k)] = sums[_SUM, k] ** 2 / max(sums[_FOLD, k], floor)
    used = 2 if scoring.measure == SEMBLANCE else 4
    for k in range(length if used == 4 else 0):
        live = max(sums[_FOLD, k], float32(1e-6))
        centre = sums[_X, k] / live
        # The small terms keep rounding from posing as a trend where all offsets are alike.
        spread = float32(1.0001) * sums[_XX, k] - centre * sums[_X, k] + float32(1e-12)
        a = sums[_SUM, k] / np.sqrt(live)
        b = (sums[_MOMENT, k] - centre * sums[_SUM, k]) / np.sqrt(spread)
        share = live / max(live, floor)
        work[2, half + uint64(k)] = share * b * b
        work[3, half + uint64(k)] = share * a * b
    for kind in range(used):
        raw, mean = work[kind], work[4 + kind]
        for k in range(length):
            mean[k] = 0
        for lag in range(len(scoring.window)):
            weight = scoring.window[lag]
            for k in range(length):
                mean[k] += weight * raw[uint64(k + lag)]
    reach, nearby = scoring.damping_reach, 0.0
    damping = scoring.damping / (2 * reach + 1)
    for k in range(-reach, length):
        entering = sums[_ENERGY, uint64(k + reach)] if k + reach < length else float32(0)
        leaving = sums[_ENERGY, uint64(k - reach - 1)] if k > reach else float32(0)
        nearby += np.float64(entering) - np.float64(leaving)
        if k >= 0:
            work[4, uint64(k)] += damping * abs(nearby) + 1e-20
    for k in range(length):
        aa, bb, ab = work[5, k] / work[4, k], work[6, k] / work[4, k], work[7, k] / work[4, k]
        explained = aa + bb
        if scoring.measure == AVO:
            # One wavelet for both shapes: the larger eigenvalue of their covariance.
            explained = (explained + np.sqrt((aa - bb) ** 2 + (ab + ab) ** 2)) / float32(2)
        scores[k] = min(explained, float32(1))
