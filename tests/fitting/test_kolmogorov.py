import numpy as np
import pytest
from scipy import stats

from xlrisk.fitting.kolmogorov import distance_survival


# Above 140 losses scipy's own values come from a series that is right to about five digits.
@pytest.mark.parametrize(("count", "tolerance"), [(1, 1e-12), (2, 1e-12), (7, 1e-10), (140, 1e-8), (2500, 1e-5)])
def test_it_agrees_with_scipy(count, tolerance):
    distances = np.append(np.minimum(np.linspace(0, 3, 31) / count**0.5, 1), [0.5, 1 / count])
    found = [distance_survival(distance, count) for distance in distances.tolist()]
    np.testing.assert_allclose(found, stats.kstwo.sf(distances, count), rtol=tolerance, atol=1e-300)
