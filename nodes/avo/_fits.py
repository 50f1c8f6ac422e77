"""Fits of amplitude against angle, and the attributes that follow from them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...engine import frozen
from ...engine.block import Indices, Samples
from . import _fit_kernels as kernels
from ._outliers import mute_outliers
from ._ray_kernels import Doubles
from ._rays import AngleField, to_sines

ATTRIBUTES = ("B0", "B1", "dVp/Vp", "dVs/Vs", "dRho/Rho", "dK/K", "dG/G", "misfit 1", "misfit 2")
ERRORS = ("B0 error", "B1 error", "dVp/Vp error", "dVs/Vs error", "live count")
COEFFICIENTS = ("B0", "B1", "B2", "R²")

LEAST_SHEAR_RATIO = 0.1
"""Below this Vs/Vp the medium is taken for a fluid."""
MOST_SHEAR_RATIO = np.sqrt(3) / 2
"""From this Vs/Vp on, the bulk modulus would not be positive."""


@dataclass(frozen=True)
class Observations:
    """Gathers with their angles. The live samples from `start` to `end` degrees take part."""

    amplitudes: Samples
    bounds: Indices
    field: AngleField
    start: float
    end: float

    def _arguments(self) -> tuple[Samples, Indices, Samples, Indices, np.float32, np.float32]:
        low, high = to_sines([self.start, self.end])
        return (
            frozen(self.amplitudes, np.float32),
            frozen(self.bounds, np.int64),
            self.field.sines,
            self.field.starts,
            low,
            min(high, np.nextafter(np.float32(1), np.float32(0))),
        )

    def _table(self, rows: int) -> Doubles:
        return np.empty((len(self.bounds) - 1, rows, self.amplitudes.shape[1]))

    def two_terms(self, curvature: float, least_count: int) -> Doubles:
        """`[7, gather, sample]`; see `fit_two_terms`."""
        fit = self._table(7)
        kernels.fit_two_terms(*self._arguments(), curvature, least_count, fit)
        return fit.transpose(1, 0, 2)

    def three_terms(self) -> tuple[Doubles, NDArray[np.bool_]]:
        """`COEFFICIENTS` as `[gather, 4, sample]`, and which samples have a fit."""
        fit = self._table(5)
        kernels.fit_three_terms(*self._arguments(), fit)
        return fit[:, :4], fit[:, 4] != 0

    def modelled(self, terms: Doubles) -> Samples:
        """The curves of `terms[gather, 3, sample]` at the samples that take part, else 0."""
        model = np.empty(self.amplitudes.shape, np.float32)
        kernels.model_amplitudes(*self._arguments(), frozen(terms, np.float64), model)
        return model

    def taking_part(self) -> NDArray[np.bool_]:
        level = np.zeros_like(self._table(3))
        level[:, 0] = 1
        return np.asarray(self.modelled(level) != 0)

    def without_outliers(self, curvature: float) -> "Observations":
        kept = self.amplitudes.copy()
        mute_outliers(kept, *self._arguments()[1:], curvature)
        return replace(self, amplitudes=kept)


def gardner_curvature(gardner: float) -> float:
    """B2 / B0 of the intercept and gradient fit."""
    return 1 / (1 + gardner) if gardner else 0.0


def amplitude_curve(b0: ArrayLike, b1: ArrayLike, b2: ArrayLike, degrees: ArrayLike) -> Doubles:
    """B0 + B1 sin²θ + B2 tan²θ sin²θ."""
    radians = np.radians(degrees, dtype=np.float64)
    return np.asarray(b0 + np.sin(radians) ** 2 * (b1 + np.tan(radians) ** 2 * b2))


@dataclass(frozen=True, kw_only=True)
class AttributeFit:
    """The two fits of attsel, with their settings."""

    gardner: float
    least_count: int = 3
    gradient_limit: float | None = None
    shear_limit: float | None = None
    as_printed: bool = False

    def solve(
        self, observed: Observations, shear_ratio: Doubles, *, with_errors: bool = True
    ) -> tuple[Samples, Samples | None]:
        """`ATTRIBUTES` and `ERRORS` as `[gather, trace, sample]`, given Vs/Vp at each sample."""
        c = self.gardner
        # Fit 2 is a (1 + g / (1 + c)) + b s in other unknowns, and so is fit 1 unless c is 0.
        second = observed.two_terms(1 / (1 + c), self.least_count)
        first = second if c else observed.two_terms(0.0, self.least_count)
        b0, b1, variance, b0_variance, b1_variance, _, count = first
        a, b, second_variance, a_variance, b_variance, covariance, _ = second

        x = (2 * shear_ratio) ** 2
        is_fluid, is_possible = shear_ratio < LEAST_SHEAR_RATIO, shear_ratio < MOST_SHEAR_RATIO
        over_x = np.divide(1, x, out=np.zeros_like(x), where=is_possible & ~is_fluid)
        over_rest = np.divide(2, 3 - x, out=np.zeros_like(x), where=is_possible)
        share = (1 - (4 if self.as_printed else 1) * c * x) / (1 + c)
        vp = (a if c else np.where(is_fluid, b0, a)) * (2 / (1 + c))
        vs = (share * a - b) * over_x

        found = np.empty((len(b0), len(ATTRIBUTES), b0.shape[1]), np.float32)
        found[:, 0], found[:, 1], found[:, 2], found[:, 3] = b0, b1, vp, vs
        found[:, 4] = 2 * b0 - vp
        found[:, 5] = (3 * b0 + b1 + vp) * over_rest
        found[:, 6] = (2 * (vp - b1) if self.as_printed else vp - 2 * b1) * over_x
        found[:, 7], found[:, 8] = np.sqrt(variance), np.sqrt(second_variance)

        errors = None
        if with_errors:
            vp_variance = np.where(is_fluid, b0_variance, a_variance) * (2 / (1 + c)) ** 2
            vs_variance = (share * (share * a_variance - 2 * covariance) + b_variance) * over_x**2
            variances = b0_variance, b1_variance, vp_variance, np.maximum(vs_variance, 0)
            errors = np.stack([*np.sqrt(variances), count], axis=1, dtype=np.float32)

        def mute(is_muted: NDArray[Any], traces: list[int]) -> None:
            gathers, samples = (at[:, None] for at in np.nonzero(is_muted))
            found[gathers, [*traces, 4, 5, 6], samples] = 0
            if errors is not None:
                errors[gathers, traces, samples] = 0

        if self.gradient_limit is not None:
            is_steep = np.abs(b1) > self.gradient_limit * np.abs(b0)
            mute(is_steep, [0, 1])
            # In a fluid, ΔVp/Vp comes from B0.
            mute(is_steep & is_fluid, [2])
        if self.shear_limit is not None:
            mute(np.abs(vs) > self.shear_limit * np.abs(vp), [2, 3])
        return found, errors
