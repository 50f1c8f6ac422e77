"""Kernels that make error surfaces and search the whole of one for its cheapest path.

The search is dynamic programming on a grid: knots a few samples apart, and states a fraction of a
trace apart. Small panels get every sample and a fine grid. Positions are in traces, from 0.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from ...engine import kernel
from ...engine.block import Indices, Samples

Floats = NDArray[np.float64]

_FAST = {"contract", "nsz", "nnan", "ninf"}
_KNOTS = 180
_LONGEST_STRIDE = 8
_STATES = 200
_FINEST_DIVISION = 12
_TRANSITIONS = 4_000_000
"""Up to this many, every step is tried; beyond, steep ones are thinned out."""
_GOLDEN = 0.6180339887


class Surfaces(NamedTuple):
    """Error surfaces, and for each record to be picked the weighted ones that are pooled."""

    errors: Samples
    rows: Indices
    """`[record, neighbour]`: the first trace of each surface."""
    weights: Floats
    traces: Indices


class Rules(NamedTuple):
    """What shapes each record's path. Arrays are `[record, sample]`; a step ends at its sample."""

    stiffness: Floats
    guide: Floats
    lowest: Floats
    highest: Floats
    least_step: float
    most_step: float
    origins: Floats
    """For each record, its first trial velocity as a number of velocity steps."""
    shrink: Floats
    """For each sample, the ratio of the time before to its own."""
    least_gain: Floats
    most_gain: Floats
    """The limits of v² − shrink · (v before)², in velocity steps: interval velocity, by Dix."""


@kernel(fastmath={*_FAST, "reassoc"})
def panel_statistics(panels: Samples, bounds: Indices, statistics: Floats) -> None:
    """Each record's minimum, mean and maximum."""
    for record in range(len(bounds) - 1):
        least, total, most = panels[bounds[record], 0], 0.0, panels[bounds[record], 0]
        for trace in range(bounds[record], bounds[record + 1]):
            row = panels[trace]
            for k in range(len(row)):
                least, most = np.minimum(least, row[k]), np.maximum(most, row[k])
                total += row[k]
        count = (bounds[record + 1] - bounds[record]) * panels.shape[1]
        statistics[record, 0], statistics[record, 2] = least, most
        statistics[record, 1] = total / count


@kernel(fastmath=_FAST)
def invert(powered: Samples, bounds: Indices, terms: Samples, errors: Samples) -> None:
    """error = (floor + bias) / (max(scale · powered, floor) + bias), with terms for each record."""
    for record in range(len(bounds) - 1):
        scale, floor, bias = terms[record, 0], terms[record, 1], terms[record, 2]
        for trace in range(bounds[record], bounds[record + 1]):
            for k in range(powered.shape[1]):
                errors[trace, k] = (floor + bias) / (max(scale * powered[trace, k], floor) + bias)


@kernel(fastmath=_FAST)
def search(surfaces: Surfaces, rules: Rules, paths: Floats) -> None:
    """Fill `paths[record, sample]`. They keep to the rules only as nearly as the grid allows."""
    samples = paths.shape[1]
    stride = min(max(samples // _KNOTS, 1), _LONGEST_STRIDE)
    knots = (samples + stride - 2) // stride + 1
    coarse = np.empty((knots, len(surfaces.errors)), float32)
    _average_about_knots(surfaces.errors, stride, coarse)
    for record in range(len(paths)):
        traces = surfaces.traces[record]
        division = min(max(_STATES // traces, 1), _FINEST_DIVISION)
        errors = np.empty((knots, (traces - 1) * division + 1), float32)
        _pool(coarse, surfaces.rows[record], surfaces.weights[record], traces, division, errors)
        _cheapest(errors, stride, division, rules, record, paths[record])


@kernel(fastmath=_FAST)
def _average_about_knots(errors: Samples, stride: int, coarse: Samples) -> None:
    samples, before = errors.shape[1], stride // 2
    running = np.zeros(len(coarse) * stride + stride, float32)
    padded = np.zeros(len(running) + stride, float32)
    share = float32(1 / stride)
    for trace in range(len(errors)):
        for k in range(before):
            padded[k] = errors[trace, 0]
        for k in range(samples):
            padded[uint64(before + k)] = errors[trace, k]
        for k in range(before + samples, len(padded)):
            padded[k] = errors[trace, samples - 1]
        for k in range(len(running)):
            running[k] = padded[k]
        for lag in range(1, stride):
            for k in range(len(running)):
                running[k] += padded[uint64(k + lag)]
        for knot in range(len(coarse)):
            coarse[knot, trace] = share * running[uint64(knot * stride)]


@kernel(fastmath=_FAST)
def _pool(
    coarse: Samples, rows: Indices, weights: Floats, traces: int, division: int, errors: Samples
) -> None:
    pooled = np.zeros(traces + 1, float32)
    for knot in range(len(coarse)):
        for trace in range(traces):
            pooled[trace] = 0
        for neighbour in range(len(rows)):
            weight, row = float32(weights[neighbour]), rows[neighbour]
            for trace in range(traces if weight else 0):
                pooled[trace] += weight * coarse[knot, uint64(row + trace)]
        for part in range(division):
            fraction = float32(part / division)
            for trace in range(traces - (part > 0)):
                rise = pooled[uint64(trace + 1)] - pooled[trace]
                errors[knot, uint64(trace * division + part)] = pooled[trace] + fraction * rise


@kernel(fastmath=_FAST)
def _cheapest(
    errors: Samples, stride: int, division: int, rules: Rules, record: int, path: Floats
) -> None:
    knots, states = errors.shape
    samples = len(path)
    costs = np.zeros((2, states), float32)
    limits = np.empty((2, states), float32)
    steps = np.zeros((knots, states), np.int32)
    dense = states if knots * states * states <= _TRANSITIONS else 6
    guide = rules.guide[record]
    # Breaking a rule by one state costs more than any detour, but some path always exists.
    fine = float32(100 * stride * (1 + rules.stiffness[record, samples - 1]))
    for knot in range(knots):
        start, end = max(knot - 1, 0) * stride, min(knot * stride, samples - 1)
        span, stiffness = end - start, rules.stiffness[record, (start + end + 1) // 2]
        _limit_steps(rules, record, start, end, division, knot * _GOLDEN % 1, limits)
        for state in range(states):
            costs[1, state] = 1e30 if knot else 0
        for sign in (1, -1):
            steepest = span * division * (rules.most_step if sign > 0 else -rules.least_step)
            size, last = (1 - sign) // 2, int(min(steepest, states - 1))
            while knot and size <= last:
                slope = stiffness * (sign * size / division - guide[end] + guide[start]) / span
                half = float32(0.5 * span * np.sqrt(1 + slope * slope))
                _relax(errors, knot, sign * size, half, fine, limits, costs, steps)
                size = size + 1 if size == last else min(size + 1 + size // dense, last)
        lowest, highest = 0.0, np.inf
        for k in range(max(end - stride // 2, 0), min(end + (stride + 1) // 2, samples)):
            lowest = max(lowest, rules.lowest[record, k])
            highest = min(highest, rules.highest[record, k])
        low, high = float32(np.floor(lowest * division)), float32(np.ceil(highest * division))
        least = float32(1e30)
        for state in range(states):
            outside = max(low - float32(state), float32(0)) + max(float32(state) - high, float32(0))
            costs[1, state] += float32(10) * fine * outside
            least = np.minimum(least, costs[1, state])
        for state in range(states):
            costs[0, state] = costs[1, state] - least
    # Of equally cheap paths, the one that ends nearest to the guide.
    at, nearest = 0, np.inf
    for state in range(states):
        distance = abs(state / division - guide[samples - 1])
        if costs[0, state] <= 1e-5 * errors[knots - 1, state] and distance < nearest:
            at, nearest = state, distance
    path[samples - 1] = at / division
    for knot in range(knots - 1, 0, -1):
        start, end = (knot - 1) * stride, min(knot * stride, samples - 1)
        step = steps[knot, at]
        for k in range(start, end):
            path[k] = (at - step * (end - k) / (end - start)) / division
        at -= step


@kernel(fastmath=_FAST, inline="always")
def _relax(
    errors: Samples,
    knot: int,
    step: int,
    half: float32,
    fine: float32,
    limits: Samples,
    costs: Samples,
    steps: NDArray[np.int32],
) -> None:
    """Try one step from every state."""
    source, target, size = uint64(max(-step, 0)), uint64(max(step, 0)), float32(step)
    for k in range(errors.shape[1] - abs(step)):
        i, j = source + uint64(k), target + uint64(k)
        excess = max(max(limits[0, i] - size, size - limits[1, i]), float32(0))
        cost = costs[0, i] + half * (errors[uint64(knot - 1), i] + errors[knot, j]) + fine * excess
        best, chosen = costs[1, j], steps[knot, j]
        steps[knot, j] = np.int32(step) if cost < best else chosen
        costs[1, j] = min(cost, best)


@kernel(fastmath=_FAST)
def _limit_steps(
    rules: Rules, record: int, start: int, end: int, division: int, dither: float, limits: Samples
) -> None:
    """The least and the most step from each state that the interval velocity allows.

    Rounding up or down by turns keeps the grid from gaining or losing on the true limit.
    """
    shrink, least, most = 1.0, 0.0, 0.0
    for k in range(start + 1, end + 1):
        shrink *= rules.shrink[k]
        least = least * rules.shrink[k] + rules.least_gain[record, k]
        most = most * rules.shrink[k] + rules.most_gain[record, k]
    origin, kept = float32(rules.origins[record] * division), float32(shrink)
    for side in range(2):
        gain = float32((most if side else least) * division * division)
        for state in range(limits.shape[1]):
            before = origin + float32(np.int32(state))
            after = np.sqrt(max(kept * before * before + gain, float32(0)))
            limits[side, state] = np.floor(after - before + float32(dither))
