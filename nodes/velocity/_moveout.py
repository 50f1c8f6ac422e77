"""Hyperbolic moveout by 8-point sinc interpolation. Importing this file loads numba.

A position in a trace is an integer: its sample number in steps of 1/512, or negative for none.
"""

import functools
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ...engine import Stream, frozen, kernel
from ...engine.block import Indices, Samples

Positions = NDArray[np.int32]

_STEP_BITS = 9
_STEPS = 1 << _STEP_BITS
_HALF_STEP = _STEPS // 2
_TAPS = 8
_PAD = _TAPS // 2
_FITTED_BAND = 0.62
# Stretch is judged on the velocity's trend, so that thin beds and rough picks make no holes.
_STRETCH_WINDOW_MS = 240.0


def correct_moveout(
    samples: Samples,
    bounds: Indices,
    offsets: NDArray[np.float64],
    velocity: NDArray[np.float64],
    stream: Stream,
    *,
    stretch: float,
    inverse: bool,
) -> Samples:
    """`velocity` is `[1 or record, sample]`; `stretch` is a fraction, or infinite for no limit."""
    # Times are in samples from here on, so that t² = t₀² + offset² · slowness.
    slowness = np.square(1000 / stream.interval / velocity).astype(np.float32)
    above, below, span = _windows(stream.samples, stream.interval)
    bend = (slowness.take(below, axis=1) - slowness.take(above, axis=1)) / (2 * span)
    out = np.empty(samples.shape, np.float32)
    _correct(
        frozen(samples, np.float32),
        bounds,
        frozen(np.square(offsets), np.float32),
        frozen(slowness, np.float32),
        frozen(bend, np.float32),
        np.float32(stream.first / stream.interval),
        np.float32(1 / (1 + stretch)),
        inverse,
        _sinc_table(),
        out,
    )
    return out


@functools.lru_cache(maxsize=8)
def _windows(count: int, interval: float) -> tuple[Indices, Indices, Samples]:
    reach, middle = max(1, round(_STRETCH_WINDOW_MS / 2 / interval)), np.arange(count)
    above, below = np.maximum(middle - reach, 0), np.minimum(middle + reach, count - 1)
    return above, below, np.maximum(below - above, 1).astype(np.float32)


@functools.cache
def _sinc_table() -> Samples:
    """Each step's taps: least-squares weights up to 62% of Nyquist that keep a constant."""
    taps = np.arange(_TAPS) - (_PAD - 1)
    system = np.ones((_TAPS + 1, _TAPS + 1))
    system[:-1, :-1], system[-1, -1] = np.sinc(_FITTED_BAND * (taps[:, None] - taps)), 0
    targets = np.ones((_TAPS + 1, _STEPS))
    targets[:-1] = np.sinc(_FITTED_BAND * (taps[:, None] - np.arange(_STEPS) / _STEPS))
    weights = np.linalg.solve(system, targets)[:-1].T
    weights[0] = taps == 0
    return frozen(weights.ravel(), np.float32)


@kernel()
def _correct(
    samples: Samples,
    bounds: Indices,
    squares: Samples,
    slowness: Samples,
    bend: Samples,
    delay: np.float32,
    least_slope: np.float32,
    inverse: bool,
    table: Samples,
    out: Samples,
) -> None:
    forward = np.empty(out.shape[1], np.int32)
    positions = np.empty(out.shape[1], np.int32) if inverse else forward
    padded = np.empty(out.shape[1] + 2 * _PAD, np.float32)
    for record in range(len(bounds) - 1):
        row = min(record, len(slowness) - 1)
        for trace in range(bounds[record], bounds[record + 1]):
            _locate(squares[trace], slowness[row], bend[row], delay, least_slope, forward)
            if inverse:
                _invert(forward, positions)
            _interpolate(samples[trace], positions, table, padded, out[trace])


@kernel(fastmath=True)
def _locate(
    square: np.float32,
    slowness: Samples,
    bend: Samples,
    delay: np.float32,
    least_slope: np.float32,
    out: Positions,
) -> None:
    """Where each zero-offset time was recorded. The positions that are kept never decrease."""
    count = len(out)
    beyond = np.float32(count * _STEPS)
    for sample in range(count):
        start = delay + np.float32(np.int32(sample))
        time = np.sqrt(start * start + square * slowness[sample])
        position = np.int32(min((time - delay) * np.float32(_STEPS) + np.float32(0.5), beyond))
        # The slope dt/dt₀ is the inverse of the stretch.
        is_kept = (start >= 0) & (start + square * bend[sample] >= least_slope * time)
        out[sample] = position if is_kept else -1
    reversals = np.int32(0)
    later = out[1:]
    for sample in range(count - 1):
        reversals = np.int32(reversals | (later[sample] < out[sample]))
    if square == 0:
        for sample in range(count):
            out[sample] = sample * _STEPS
    elif reversals:
        # Where moveout crosses, the deeper sample keeps the recorded time.
        earliest = np.int32(beyond)
        for sample in range(count - 1, -1, -1):
            if out[sample] > earliest:
                out[sample] = -1
            elif out[sample] >= 0:
                earliest = out[sample]


@kernel()
def _invert(forward: Positions, out: Positions) -> None:
    for sample in range(len(out)):
        out[sample] = -1
    for sample in range(len(out) - 1):
        here, there = forward[sample], forward[sample + 1]
        if 0 <= here < there:
            first = (here + _STEPS - 1) >> _STEP_BITS
            for time in range(first, min((there >> _STEP_BITS) + 1, len(out))):
                fraction = (time * _STEPS - here) / (there - here)
                out[time] = int((sample + fraction) * _STEPS + 0.5)


@kernel()
def _interpolate(
    trace: Samples, positions: Positions, table: Samples, padded: Samples, out: Samples
) -> None:
    """Each run of live samples is interpolated alone, so that no mute leaks into it or fills."""
    count = len(trace)
    muted = np.int32(0)
    for sample in range(count):
        muted = np.int32(muted + (trace[sample] == 0))
        out[sample] = 0
    start = done = 0
    while start < count:
        if trace[start] == 0:
            start, muted = start + 1, np.int32(muted - 1)
            continue
        stop = start + 1 if muted else count
        while stop < count and trace[np.uint64(stop)] != 0:
            stop += 1
        run, inside = trace[start:stop], padded[start + _PAD :]
        for sample in range(len(run)):
            inside[sample] = run[sample]
        # An odd mirror image continues both value and slope.
        for step in range(1, _PAD + 1):
            inward = min(step, stop - start - 1)
            padded[start + _PAD - step] = 2 * trace[start] - trace[start + inward]
            padded[stop + _PAD - 1 + step] = 2 * trace[stop - 1] - trace[stop - 1 - inward]
        lowest, limit = max(start * _STEPS - _HALF_STEP, 0), stop * _STEPS - _HALF_STEP
        while done < count and positions[np.uint64(done)] < limit:
            position = positions[np.uint64(done)]
            if position >= lowest:
                first, step = (position >> _STEP_BITS) + 1, position & (_STEPS - 1)
                out[np.uint64(done)] = _dot_of_taps(table, step * _TAPS, padded, first)
            done += 1
        start = stop


def _declare_dot(typing: Any, one: Any, one_start: Any, other: Any, other_start: Any) -> Any:
    """The dot product of 8 values from each array, in vector instructions.

    numba unrolls so short a loop into scalar code, which takes three times as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), _TAPS)

        def load(place: int) -> Any:
            array = context.make_array(signature.args[place])(context, builder, arguments[place])
            address = builder.gep(array.data, [arguments[place + 1]])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

        terms = builder.fmul(load(0), load(2))
        for half in (4, 2, 1):
            order = [(lane + half) % _TAPS for lane in range(_TAPS)]
            lanes = ir.Constant(ir.VectorType(ir.IntType(32), _TAPS), order)
            terms = builder.fadd(terms, builder.shuffle_vector(terms, terms, lanes))
        return builder.extract_element(terms, ir.IntType(32)(0))

    return numba.float32(one, numba.int64, other, numba.int64), generate


_dot_of_taps = numba.extending.intrinsic(_declare_dot)
