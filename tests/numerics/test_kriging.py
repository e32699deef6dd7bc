"""Gaussian-process regression, against functions that are known."""

import numpy as np
import pytest

from xlrisk.numerics.kriging import Kriging


def truth(points):
    wave = np.sin(2 * points[:, 0]) + points[:, 1]
    return np.column_stack([wave, 2 * wave, 4 * wave])


def fitted(noise, count=120):
    rng = np.random.default_rng(1)
    points = rng.uniform(-2, 2, (count, 2))
    noises = np.full((count, 3), noise)
    return Kriging(points, truth(points) + noises * rng.standard_normal(noises.shape), noises, np.array([0, 2]))


@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 0.005), (0.2, 0.12)])
def test_it_finds_a_smooth_function_and_knows_how_well(noise, tolerance):
    fit, points = fitted(noise), np.random.default_rng(2).uniform(-1.8, 1.8, (2000, 2))
    misses = fit.means(points) - truth(points)
    assert (misses.std(axis=0) < tolerance).all()
    assert (np.abs(misses) < 3 * fit.doubts(points)).mean() > 0.97


def test_doubt_grows_away_from_the_points():
    doubts = fitted(0.0).doubts(np.array([[0.0, 0], [3, 0], [9, 0]]))
    assert (doubts[1:] > 2 * doubts[:-1]).all()


def test_the_gradient_of_the_misfit_is_its_slope():
    fit = fitted(0.1, 30)
    logs = np.array([0.2, 1.0, -1.0, 0.5, -5.0, -4.0])
    slopes = [(fit._misfit(logs + step)[0] - fit._misfit(logs - step)[0]) / 2e-4 for step in 1e-4 * np.eye(6)]
    assert fit._misfit(logs)[1] == pytest.approx(slopes, abs=1e-4)
