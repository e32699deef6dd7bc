"""Gamma and mixed-exponential lines, independent or under FGM, by inverting the total's transform.

The closed forms of Barges (2010, 1.2 to 1.4) are the residues of this integral. They divide by differences of
rates, and the integral doesn't. On a hyperbola through the saddle point nothing cancels, and the trapezoid rule
converges geometrically (Weideman and Trefethen 2007).
"""

import math

import numpy as np

from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.tail_total import TailTotal
from xlrisk.capital.total import Estimate, OutOfReach, Total
from xlrisk.models.copulas.fgm import Fgm, Term
from xlrisk.models.distributions.base import Distribution, GammaParts
from xlrisk.models.portfolios.portfolio import Portfolio, margins_of
from xlrisk.numerics.arrays import EPSILON, Complexes, Floats, floats
from xlrisk.numerics.complex_arrays import log1p

_STEP = 0.04
_SLOPE = 0.6
_MOST_PARTS = 3_000
_CANDIDATES = np.linspace(-1, 1, 33)


class _Mixtures:
    """Signed mixtures of gamma laws, laid end to end."""

    def __init__(self, mixtures: list[GammaParts]) -> None:
        self.weights, self.shapes, self.rates = (
            np.concatenate(field)[:, None] for field in zip(*mixtures, strict=True)
        )
        sizes = [mixture.weights.size for mixture in mixtures]
        self.starts, self.owners = np.cumsum([0, *sizes[:-1]]), np.repeat(range(len(sizes)), sizes)

    def transforms(self, points: Complexes | Floats) -> tuple[Floats, Complexes, Complexes]:
        """For each mixture a logarithmic scale, and in that scale E[exp(t X)] and E[X exp(t X)]."""
        ratios = points / self.rates
        logarithms = -self.shapes * log1p(-ratios)
        scales = np.maximum.reduceat(logarithms.real, self.starts)
        terms = self.weights * np.exp(logarithms - scales[self.owners])
        slopes = terms * (self.shapes / self.rates) / (1 - ratios)
        return scales, np.add.reduceat(terms, self.starts), np.add.reduceat(slopes, self.starts)


def _lesser_of_two_less_own(parts: GammaParts) -> GammaParts:
    """The signed law f(x)(1 - 2F(x)) that a linked line has in an FGM term."""
    weights, _, rates = parts
    first, second = np.triu_indices(weights.size)
    paired = weights[first] * weights[second] * np.where(first == second, 1, 2)
    all_rates = np.concatenate([rates[first] + rates[second], rates])
    return GammaParts(np.concatenate([paired, -weights]), np.ones(all_rates.size), all_rates)


class ContourTotal(TailTotal):
    method = "exact: contour inversion of the Laplace transform"
    effort = 4.0

    def __init__(self, lines: tuple[Distribution, ...], parts: list[GammaParts], blocks: list[list[Term]]) -> None:
        """`blocks` holds the FGM terms of each independent block that has any."""
        super().__init__(lines)
        self.own = _Mixtures(parts)
        self.linked = sorted({line for terms in blocks for term, _ in terms for line in term})
        self.blocks = [
            [([self.linked.index(line) for line in term], theta) for term, theta in terms] for terms in blocks
        ]
        self.signed = _Mixtures([_lesser_of_two_less_own(parts[line]) for line in self.linked]) if blocks else None
        self.means = floats([line.mean for line in lines])
        self.pole = float(self.own.rates.min())
        self.total_shape = float(np.maximum.reduceat(self.own.shapes, self.own.starts).sum())

    def _saddle(self, amount: float, is_upper: bool) -> tuple[float, float]:
        """Where the contour crosses the real axis, and the width of the integrand's peak there."""
        centre, reach = 0.0, 24.0
        for _ in range(8):
            places = centre + reach * _CANDIDATES
            points = self.pole / (1 + np.exp(-places)) if is_upper else -np.exp(places) / amount
            scales, values, slopes = self.own.transforms(points)
            heights = (scales + np.log(values)).real.sum(axis=0) - points * amount - np.log(np.abs(points))
            best = int(np.clip(np.argmin(heights), 1, places.size - 2))
            centre, reach = places[best], reach / 16
            if heights[best - 1 : best + 2].max() - heights[best] < 1:
                break
        gradients = (slopes / values).real.sum(axis=0) - 1 / points
        curvature = (gradients[best + 1] - gradients[best - 1]) / (points[best + 1] - points[best - 1])
        crossing = float(points[best])
        return crossing, min(abs(curvature) ** -0.5, abs(crossing), self.pole - crossing)

    def _integrands(self, points: Complexes) -> tuple[Complexes, Complexes]:
        """A logarithmic scale, and in it E[X exp(t S)] for each line X and then E[exp(t S)]."""
        scales, values, slopes = self.own.transforms(points)
        rows, product = np.vstack([slopes / values, np.ones(points.size)]), np.ones(points.size, dtype=complex)
        if self.signed:
            signed_scales, signed_values, signed_slopes = self.signed.transforms(points)
            relative = np.exp(signed_scales - scales[self.linked]) / values[self.linked]
            ratios, gains = signed_values * relative, (signed_slopes - signed_values * rows[self.linked]) * relative
            for terms in self.blocks:
                factor, corrections = np.ones(points.size, dtype=complex), np.zeros(ratios.shape, dtype=complex)
                for term, theta in terms:
                    value = theta * ratios[term].prod(axis=0)
                    factor += value
                    corrections[term] += value * gains[term] / ratios[term]
                rows[self.linked] += corrections / factor
                product *= factor
        return (scales + np.log(values)).sum(axis=0), rows * product

    def _invert(self, amount: float) -> tuple[bool, Floats, Floats]:
        """Whether the upper tail was taken; then E[X; tail] for each line X and P(tail), with their errors."""
        is_upper = amount > self.means.sum()
        with np.errstate(all="ignore"):
            crossing, width = self._saddle(amount, is_upper)
            last = math.acosh(1 + (60 + 2 * math.sqrt(self.total_shape)) / (_SLOPE * width * amount))
            if not last < 60:
                raise OutOfReach("risk: the rates are too far apart for the exact method. Use method=auto.")
            places = np.arange(0, max(last, 4), _STEP)
            points = crossing + width * (_SLOPE * (np.cosh(places) - 1) + 1j * np.sinh(places))
            scale, rows = self._integrands(points)
            exponent = scale - points * amount
            terms = rows * np.exp(exponent) * (width * (_SLOPE * np.sinh(places) + 1j * np.cosh(places)) / points)
        terms *= _STEP / math.pi * (1 if is_upper else -1)
        terms[:, 0] /= 2
        fine, coarse, size = terms.imag.sum(axis=1), 2 * terms.imag[:, ::2].sum(axis=1), np.abs(terms).sum(axis=1)
        rounding = EPSILON * (20 + abs(crossing * amount) + len(self.lines)) * size
        errors = np.abs(fine - coarse) + np.abs(terms[:, -1]) / _STEP + rounding
        if not errors[-1] <= 1e-7 * abs(fine[-1]) + 1e-300:
            raise OutOfReach("risk: the exact method does not converge for these lines. Use method=auto.")
        return is_upper, fine, errors

    def _is_outside(self, amount: float) -> bool:
        return amount <= 1e-100 * self.means.sum() or amount * self.pole > 2000 + 20 * self.total_shape

    def tails(self, amount: float) -> tuple[float, float, float]:
        if self._is_outside(amount):
            return (1.0, 0.0, 0.0) if amount > self.means.sum() else (0.0, 1.0, 0.0)
        is_upper, values, errors = self._invert(amount)
        tail = float(values[-1])
        return (1 - tail, tail, float(errors[-1])) if is_upper else (tail, 1 - tail, float(errors[-1]))

    def parts_above(self, amount: float) -> Estimate:
        whole = np.append(self.means, 1)
        if self._is_outside(amount):
            return Estimate(whole * self.tails(amount)[1], 0 * whole)
        is_upper, values, errors = self._invert(amount)
        return Estimate(values, errors) if is_upper else Estimate(whole - values, errors + EPSILON * whole)


@capital_method(10, "exact", Portfolio)
def gamma_lines(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    parts = [line.gamma_parts for line in portfolio.margins if line.gamma_parts]
    if len(parts) < len(portfolio.margins):
        return None
    blocks, first = [], 0
    for block in portfolio.blocks:
        if isinstance(block, Portfolio) and isinstance(block.copula, Fgm):
            blocks.append([(tuple(first + line for line in term), theta) for term, theta in block.copula.links])
        elif not isinstance(block, Distribution):
            return None
        first += len(margins_of(block))
    linked = [parts[line] for line in {line for terms in blocks for term, _ in terms for line in term}]
    size = sum(part.weights.size for part in parts) + sum(part.weights.size**2 // 2 for part in linked)
    if size > _MOST_PARTS or any((part.shapes != 1).any() for part in linked):
        return None
    return ContourTotal(portfolio.margins, parts, blocks)
