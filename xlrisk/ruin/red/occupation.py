"""The transform of the occupation measure, from the matrix exponent of a Markovian arrival process."""

import math
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.models.processes.environment import Environment
from xlrisk.numerics import matrix_flow
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.matrix_flow import Stack
from xlrisk.ruin.arrivals import Band, arrivals, closed_sets, reaches
from xlrisk.ruin.drift import stationary
from xlrisk.ruin.red.finiteness import no_profit, require_moment
from xlrisk.ruin.red.transforms import Contour, lost_moments, tail_moments
from xlrisk.ruin.register import Declined

_MOST_PHASES = 16
_RELAXATIONS = 18  # how many times over the environment forgets its state while the surplus recovers from a far claim
_CIRCLE = np.exp(2j * math.pi * (np.arange(12) + 0.5) / 12)


class Occupation(Protocol):
    """What the inversion needs of a process. `excesses` has a row for each band of E[exp(s X) - 1]."""

    bands: tuple[Band, ...]
    horizon: float

    @property
    def margin(self) -> float:
        """How far above the capital a claim must be for only its moments to matter."""

    @property
    def cost(self) -> float:
        """The work at each point of a contour, where that of a Poisson process is 1."""

    def bounds(self, tilts: Floats, excesses: Floats) -> tuple[Floats, Floats]:
        """The transform at real tilts, not finite where it diverges; and the part of it before the first claim."""

    def after_claims(self, contour: Contour, excesses: Complexes) -> Complexes:
        """The transform of the time after the first claim."""

    def far_claims(self, cap: float, capitals: Floats, order: int) -> Floats:
        """What capping the claims takes from the answer."""


class _Stage(NamedTuple):
    """A span of time with the phases that can occur in it. `entry` maps the earlier phases to them."""

    entry: Floats
    generator: Floats
    premiums: Floats
    rates: Floats
    duration: float

    def exponent(self, points: NDArray[Any], excesses: NDArray[Any]) -> Stack:
        drift = np.multiply.outer(np.diag(self.premiums), points)
        return self.generator[..., None] - drift + np.tensordot(self.rates, excesses, (0, 0))


class MarkovOccupation:
    """An `Occupation` for phase-type waits. It refuses where the measure of this order is infinite."""

    def __init__(self, environment: Environment, horizon: float, order: int) -> None:
        process = arrivals(environment)
        if process.size > _MOST_PHASES:
            raise Declined(f"the waits have {process.size} phases; the limit is {_MOST_PHASES}. Use fewer phases.")
        date = min(environment.dated.time if environment.dated else horizon, horizon)
        spans = [(process.initial[None], date), *([(process.jump, horizon - date)] if date < horizon else [])]
        self.horizon, self.stages, kept = horizon, list[_Stage](), np.ones(1, dtype=bool)
        for entry, duration in spans:
            earlier, kept = kept, entry[kept].any(axis=0) @ reaches(process.generator > 0)
            square = np.ix_(kept, kept)
            parts = process.generator[square], process.premiums[kept], process.rates[:, kept][:, :, kept]
            self.stages.append(_Stage(entry[earlier][:, kept], *parts, duration))
        used = np.any([stage.rates.any(axis=(1, 2)) for stage in self.stages], axis=0)
        self.bands = tuple(band for band, is_used in zip(process.bands, used, strict=True) if is_used)
        self.stages = [stage._replace(rates=stage.rates[used]) for stage in self.stages]
        self.premium = max(float(stage.premiums.max()) for stage in self.stages)
        self._moments = [order + math.isinf(horizon)] * len(self.bands)
        self._require_moments(order)
        if math.isinf(horizon):
            self._drift = self._least_drift(order)
            self._require_moments(order)

    def _require_moments(self, order: int) -> None:
        for band, moment in zip(self.bands, self._moments, strict=True):
            if moment:
                require_moment(band.law, moment, order)

    def _least_drift(self, order: int) -> float:
        """Of the closed classes of phases. Their claims recur for ever, and so need one more moment."""
        last, drifts = self.stages[-1], []
        outgo = floats([band.mean for band in self.bands]) @ last.rates.sum(axis=2)
        for members in closed_sets(last.generator):
            shares = stationary(last.generator[np.ix_(members, members)])
            drifts.append(float(shares @ (last.premiums - outgo)[members]))
            if not drifts[-1] > 1e-12 * self.premium:
                raise no_profit(order)
            for band in np.flatnonzero(last.rates[:, members].any(axis=(1, 2))):
                self._moments[band] = order + 2
        return min(drifts)

    @cached_property
    def _memory(self) -> float:
        """The time that the phases take to forget their start."""
        generator = self.stages[-1].generator
        decays = -scipy.linalg.eigvals(generator).real
        decays = decays[decays > 1e-12 * np.abs(generator).max()] if len(generator) > 1 else np.empty(0)
        dated = sum(stage.duration for stage in self.stages[:-1])
        return float(1 / decays.min(initial=math.inf) + dated / _RELAXATIONS)

    @cached_property
    def margin(self) -> float:
        """The most that the surplus rises in the time that matters, but for a chance of 1e-12.

        Claims that are cut off at any amount fall short of their mean no further than normal ones would.
        """
        time = _RELAXATIONS * self._memory if math.isinf(self.horizon) else self.horizon
        if not (income := self.premium * time):
            return 0.0
        edges = np.append(0, income * np.geomspace(1e-9, 1, 200))
        layers = floats([band.survival_integrals(edges) for band in self.bands])
        rates = np.hstack([stage.rates.sum(axis=2) for stage in self.stages]).T
        premiums = np.concatenate([stage.premiums for stage in self.stages])
        profits = (premiums[:, None] - rates @ layers.cumsum(axis=1)).max(axis=0).clip(0)
        squares = (rates @ (2 * edges[1:] * layers).cumsum(axis=1)).max(axis=0)
        return min(income, float((time * profits + 7.5 * np.sqrt(time * squares)).min()))

    @property
    def cost(self) -> float:
        sizes = [len(stage.generator) for stage in self.stages]
        return sum(min(size**3, 60 + size**3 / 8) if size > 1 else 1 for size in sizes)

    def _integral(self, exponents: list[Stack], changes: list[Stack] | None = None) -> NDArray[Any]:
        """The integral over time of E[exp(s Y(t))]; or what it gains from changes that are made to the exponents.

        The gain is a corner of the same function of a block matrix, which spares a subtraction.
        """
        row: Stack = np.ones((1, 1, 1)) if changes is None else floats([[[1], [0]]])
        total: Any = 0
        for place, (stage, exponent) in enumerate(zip(self.stages, exponents, strict=True)):
            entry, end = stage.entry, np.ones_like(exponent[:, :1])
            if changes is not None:
                rows = [exponent + changes[place], changes[place]], [np.zeros_like(exponent), exponent]
                exponent = np.concatenate([np.concatenate(blocks, axis=1) for blocks in rows])
                entry, end = floats(np.kron(np.eye(2), entry)), np.concatenate([0 * end, end])
            row = matrix_flow.product(row, entry[..., None])
            if math.isinf(stage.duration):
                return total + matrix_flow.product(row, matrix_flow.solve(-exponent, end))[0, 0]
            power, integral = matrix_flow.flow(exponent, end, stage.duration)
            total, row = total + matrix_flow.product(row, integral)[0, 0], matrix_flow.product(row, power)
        return total

    def _transforms(self, points: NDArray[Any], excesses: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        no_claim = np.outer([-band.sf(floats(0)) for band in self.bands], np.ones(points.size))
        whole, quiet = ([stage.exponent(points, rows) for stage in self.stages] for rows in (excesses, no_claim))
        return self._integral(whole), self._integral(quiet)

    def bounds(self, tilts: Floats, excesses: Floats) -> tuple[Floats, Floats]:
        valid = np.isfinite(excesses).all(axis=0)
        for stage in self.stages:
            exponent = stage.exponent(tilts, np.where(valid, excesses, 0))
            if math.isinf(stage.duration):
                valid &= (matrix_flow.solve(-exponent, np.ones_like(exponent[:, :1])) > 0).all(axis=(0, 1))
            else:
                # An exponent that overflows anyway would cost the others their digits.
                valid &= np.abs(exponent).max(axis=(0, 1)) * stage.duration < 1e9
        whole, quiet = np.full(tilts.size, math.inf), np.zeros(tilts.size)
        if valid.any():
            whole[valid], quiet[valid] = self._transforms(tilts[valid], excesses[:, valid])
        return whole, quiet

    def after_claims(self, contour: Contour, excesses: Complexes) -> Complexes:
        whole, quiet = self._transforms(contour.points, excesses)
        return whole - quiet

    def _gain(self, points: NDArray[Any], excesses: NDArray[Any], changes: NDArray[Any]) -> NDArray[Any]:
        exponents = [stage.exponent(points, excesses) for stage in self.stages]
        return self._integral(exponents, [np.tensordot(stage.rates, changes, (0, 0)) for stage in self.stages])

    def far_claims(self, cap: float, capitals: Floats, order: int) -> Floats:
        if math.isfinite(self.horizon):
            if not order:
                return np.zeros(capitals.size)
            # After a claim above the cap the surplus stays red, so the rest of that claim counts in full.
            rests = floats([[band.stop_loss(floats(cap))] for band in self.bands])
            unit = rests.max() or 1.0
            counts = self._gain(np.zeros(1), 0 * rests, rests / unit * 1e-30)
            return np.full(capitals.size, unit * counts[0] * 1e30)
        lost = floats([lost_moments(band, cap, most) for band, most in zip(self.bands, self._moments, strict=True)])
        if not lost.any():
            return np.zeros(capitals.size)
        moments = floats(
            [[*tail_moments(band, 0, most), 0, 0][1:4] for band, most in zip(self.bands, self._moments, strict=True)]
        )
        rate = max(stage.rates.sum(axis=(0, 2)).max() for stage in self.stages)
        first, second, third = rate * moments.max(axis=0)
        spread = (self.premium + first) * _RELAXATIONS * self._memory
        # The first two Taylor coefficients of the gain at 0, from a circle well inside the transform's other poles.
        points = _CIRCLE * 0.02 / ((second + spread * (self.premium + first)) / self._drift + spread)
        points /= 1 + 20 * abs(points[0]) * math.sqrt(third / self._drift)
        powers = np.array([points, points**2 / 2, points**3 / 6])
        changes = lost @ powers[1:]
        gains = self._gain(points, moments @ powers - changes, changes)
        mass, moment = gains.mean().real, (gains / points).mean().real
        return moment - capitals * mass if order else np.full(capitals.size, mass)
