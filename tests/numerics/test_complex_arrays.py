import numpy as np
import pytest

from xlrisk.numerics.complex_arrays import expm1, sqrt


@pytest.mark.parametrize("size", [1e-200, 1e-9, 1.0, 100.0])
def test_they_agree_with_numpy(size):
    z = size * np.random.default_rng(1).standard_normal(1000).view(complex)
    np.testing.assert_allclose(expm1(z), np.expm1(z), rtol=1e-13)
    for values in (z, abs(z.real) + 1j * z.imag, abs(z)):
        np.testing.assert_allclose(sqrt(values), np.sqrt(values), rtol=1e-15)
