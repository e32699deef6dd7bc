"""Gaussian-process regression of several related outputs, each value with its own noise.

The kernel is a linear trend plus Matern 5/2, with a length for each input. See Rasmussen and Williams (2006).
"""

import math

import numpy as np
import scipy

from xlrisk.numerics.arrays import Floats, Integers, floats

_LEVEL = 25.0  # the prior variance of the constant; that of each slope is 1
# For the logarithms of a length, of the variance and of the unexplained noise: the prior's mean, its deviation, bounds.
_PRIORS = floats([[0.7, 1.2, -3, 5], [-2.0, 3, -12, 5], [-10.0, 4, -14, 0]])
_STEPS = 20


def _distances(left: Floats, right: Floats) -> Floats:
    squares = left @ (-10 * right.T)
    squares += 5 * np.einsum("ij,ij->i", left, left)[:, None]
    squares += 5 * np.einsum("ij,ij->i", right, right)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(distances: Floats) -> Floats:
    return floats(((distances / 3 + 1) * distances + 1) * np.exp(-np.minimum(distances, 60)))


class Kriging:
    """`points`, `values` and their standard errors have a row each. Inputs and values should vary by about 1.

    The kernel is fitted to the increasing `anchors` among the outputs, and those between them take after them.
    """

    def __init__(
        self, points: Floats, values: Floats, noises: Floats, anchors: Integers, earlier: "Kriging | None" = None
    ) -> None:
        self._centre, self._levels = np.median(points, axis=0), np.median(values, axis=0)
        self._points, self._values, self._noises = points - self._centre, values - self._levels, noises**2
        self._anchors, self._trend = anchors, _LEVEL + self._points @ self._points.T
        self._priors = _PRIORS.repeat([points.shape[1], anchors.size, anchors.size], axis=0)
        start = earlier._logs if earlier and earlier._anchors.size == anchors.size else self._priors[:, 0]
        self._logs: Floats = scipy.optimize.minimize(
            self._misfit, start, jac=True, method="L-BFGS-B", bounds=self._priors[:, 2:], options={"maxfun": _STEPS}
        ).x
        self._lengths, variances, nuggets = self._parts(self._logs)
        self._variances, self._nuggets = self._spread(variances), self._spread(nuggets)
        self._near = _matern(_distances(self._points / self._lengths, self._points / self._lengths))
        columns = enumerate(self._values.T)
        self._weights = floats([scipy.linalg.cho_solve((self._own_root(at), True), one) for at, one in columns]).T

    def _parts(self, logs: Floats) -> list[Floats]:
        return np.split(np.exp(logs), [-2 * self._anchors.size, -self._anchors.size])

    def _spread(self, at_anchors: Floats) -> Floats:
        return np.exp(np.interp(np.arange(self._levels.size), self._anchors, np.log(at_anchors)))

    def _root(self, near: Floats, output: int, variance: float, nugget: float) -> Floats:
        noises = self._noises[:, output] + nugget + 1e-9 * (self._trend.diagonal() + variance)
        return floats(np.linalg.cholesky(self._trend + variance * near + np.diag(noises)))

    def _own_root(self, output: int) -> Floats:
        return self._root(self._near, output, self._variances[output], self._nuggets[output])

    def _misfit(self, logs: Floats) -> tuple[float, Floats]:
        """Minus the logarithm of the posterior density, and its gradient."""
        lengths, variances, nuggets = self._parts(logs)
        scaled = self._points / lengths
        distances = _distances(scaled, scaled)
        near, gaps = _matern(distances), (logs - self._priors[:, 0]) / self._priors[:, 1]
        total, pulls, slopes = gaps @ gaps / 2, np.zeros(near.shape), []
        for output, variance, nugget in zip(self._anchors, variances, nuggets, strict=True):
            root, values = self._root(near, output, variance, nugget), self._values[:, output]
            inverse = np.tril(scipy.linalg.lapack.dpotri(root, lower=True)[0])
            inverse += np.tril(inverse, -1).T
            weights = scipy.linalg.cho_solve((root, True), values)
            total += values @ weights / 2 + np.log(root.diagonal()).sum()
            pull = (inverse - np.outer(weights, weights)) / 2
            pulls += variance * pull
            slopes.append((variance * np.vdot(pull, near), nugget * np.trace(pull)))
        pulls *= 5 / 3 * (1 + distances) * np.exp(-distances)
        by_length = 2 * (pulls.sum(axis=0) @ scaled**2 - np.einsum("ij,ij->j", scaled, pulls @ scaled))
        return float(total), np.append(by_length, floats(slopes).T) + gaps / self._priors[:, 1]

    def _nearness(self, points: Floats) -> Floats:
        return _matern(_distances(points / self._lengths, self._points / self._lengths))

    def _in_chunks(self, points: Floats) -> list[Floats]:
        return np.array_split(points - self._centre, math.ceil(len(points) * len(self._points) / 2**16) or 1)

    def means(self, points: Floats) -> Floats:
        """A row for each point."""
        weights, slopes = self._variances * self._weights, self._points.T @ self._weights
        means = np.vstack([self._nearness(part) @ weights + part @ slopes for part in self._in_chunks(points)])
        return floats(means + _LEVEL * self._weights.sum(axis=0) + self._levels)

    def doubts(self, points: Floats) -> Floats:
        """The standard deviations of values that have no noise of their own, about their means."""
        eye, anchors, found = np.eye(len(self._points)), self._anchors, []
        inverses = [scipy.linalg.solve_triangular(self._own_root(output), eye, lower=True).T for output in anchors]
        for part in self._in_chunks(points):
            near, trend = self._nearness(part), _LEVEL + part @ self._points.T
            pairs = zip(self._variances[anchors], inverses, strict=True)
            known = [np.square((trend + variance * near) @ inverse).sum(axis=1) for variance, inverse in pairs]
            found.append(_LEVEL + np.square(part).sum(axis=1)[:, None] + self._variances[anchors] - floats(known).T)
        shares = [np.interp(np.arange(self._levels.size), anchors, row) for row in np.eye(anchors.size)]
        return floats(np.sqrt(np.maximum(np.vstack(found), 0) + self._nuggets[anchors]) @ shares)
