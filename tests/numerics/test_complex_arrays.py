import numpy as np
import pytest
from scipy import special

from xlrisk.numerics.complex_arrays import expm1, log1p, sqrt


@pytest.mark.parametrize("size", [1e-200, 1e-9, 1.0, 100.0])
def test_they_agree_with_numpy(size):
    z = size * np.random.default_rng(1).standard_normal(1000).view(complex)
    np.testing.assert_allclose(expm1(z), np.expm1(z), rtol=1e-13)
    for values in (z, abs(z.real) + 1j * z.imag, abs(z)):
        np.testing.assert_allclose(sqrt(values), np.sqrt(values), rtol=1e-15)


def test_log1p_keeps_the_digits_of_small_and_large_numbers():
    z = np.outer(10.0 ** np.arange(-20, 200, 0.7), np.exp(1j * np.linspace(-3, 3, 13)))
    np.testing.assert_allclose(log1p(z), special.log1p(z), rtol=1e-14)
