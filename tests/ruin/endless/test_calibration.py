"""Calibrated weights, on samples whose means are known."""

import numpy as np
import pytest

from xlrisk.ruin.endless.calibration import calibrated, cross_calibrated


def test_the_known_means_come_out_exactly():
    generator = np.random.default_rng(1)
    weights, amounts = generator.gamma(4, 0.25, (8, 50)), generator.exponential(size=(8, 50))
    controls = np.array([weights - 1, weights * (amounts - 1)]).reshape(2, -1)
    for chances in (cross_calibrated(weights, controls).ravel(), calibrated(weights.ravel(), controls)):
        assert [chances.sum(), chances @ amounts.ravel()] == pytest.approx([1, 1], abs=1e-12)


def test_a_square_of_the_controls_is_not_biased():
    generator, weights, means = np.random.default_rng(2), np.ones((8, 16)), []
    for _ in range(1600):
        controls = generator.exponential(size=(5, weights.size)) - 1
        squares = np.square(controls).mean(axis=0)
        own = calibrated(weights.ravel(), controls)
        means.append([cross_calibrated(weights, controls).ravel() @ squares, own @ squares])
    (crossed, own), errors = np.mean(means, axis=0), np.std(means, axis=0) / 40
    assert abs(crossed - 1) < 3 * errors[0] < (1 - own) / 2
