"""Lines of gathers with exactly hyperbolic events, whose velocities are therefore known."""

from dataclasses import dataclass

import numpy as np

from tests.support import Traces, traces

MARINE = ((0, 1500), (400, 1520), (1000, 1850), (2000, 2400), (3000, 2800), (6000, 3600))
LAND = ((0, 2000), (500, 2500), (1000, 3100), (2000, 3700), (4000, 4400))


@dataclass
class Line:
    gathers: Traces
    times: np.ndarray
    """Of the events, in ms."""
    velocities: np.ndarray
    """`[gather, event]`."""

    def errors(self, picked):
        """Of `[gather, sample]` velocities at the events, in percent."""
        found = [np.interp(self.times, self.gathers.stream.axis, trace) for trace in picked]
        return 100 * (found / self.velocities - 1)

    def rms_error(self, picked):
        return float(np.sqrt(np.mean(self.errors(picked) ** 2)))


def ricker(ms, frequency):
    squared = (np.pi * frequency * ms / 1000) ** 2
    return (1 - 2 * squared) * np.exp(-np.minimum(squared, 200))


def events(axis, offsets, times, velocities, amplitudes=1.0, frequency=25):
    """One gather. `amplitudes` is `[event]` or `[event, trace]`."""
    arrivals = np.hypot(np.c_[times], 1000 * offsets / np.c_[velocities])
    amplitudes = np.broadcast_to(np.transpose(amplitudes), arrivals.T.shape).T
    return sum(
        amplitude[:, None] * ricker(axis - arrival[:, None], frequency)
        for amplitude, arrival in zip(amplitudes, arrivals, strict=True)
    )


def hyperbolic_line(
    *,
    count=40,
    offsets=range(100, 3100, 50),
    samples=751,
    interval=4.0,
    first=0.0,
    times=(500, 800, 1150, 1500, 1900, 2300, 2650),
    model=MARINE,
    trend="linear",
    amplitudes=1.0,
    gradients=0.0,
    frequency=25,
    noise=0.0,
    seed=0,
):
    """Velocities vary by ±4% along the line. The noise has the wavelet's spectrum.

    An event's amplitude is amplitude + gradient · (offset / largest offset)².
    """
    offsets, times = np.array(offsets), np.array(times, float)
    axis = first + interval * np.arange(samples)
    along = np.linspace(-1, 1, count)[:, None] if count > 1 else np.zeros((1, 1))
    shape = {"linear": along, "sine": np.sin(np.pi * along), "none": 0 * along}[trend]
    velocities = np.interp(times, *np.transpose(model)) * (1 + 0.04 * shape)
    reach = (offsets / np.abs(offsets).max()) ** 2
    sizes = np.c_[amplitudes + 0 * times] + np.c_[gradients + 0 * times] * reach
    cube = np.array([events(axis, offsets, times, row, sizes, frequency) for row in velocities])
    if noise:
        ratio = (np.fft.rfftfreq(samples, interval / 1000) / frequency) ** 2
        white = np.fft.rfft(np.random.default_rng(seed).normal(size=cube.shape))
        coloured = np.fft.irfft(white * ratio * np.exp(-ratio), samples)
        cube += noise * coloured / coloured.std()
    gathers = traces(cube, interval=interval, first=first, words={"offset": offsets})
    return Line(gathers, times, velocities)
