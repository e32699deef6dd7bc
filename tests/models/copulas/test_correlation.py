import numpy as np
import pytest

from xlrisk.models.copulas.correlation import principal_root


def blocks(within, size, factor=1.0):
    matrix = factor * np.kron([[within, 0.25], [0.25, 0.4]], np.ones((size, size)))
    np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize("size", [2, 3, 10, 50])
@pytest.mark.parametrize("within", [0.4, 0.5, 1])
def test_the_root_of_blocks_is_right_and_does_not_turn_on_rounding(within, size):
    root = principal_root(blocks(within, size))
    assert root @ root.T == pytest.approx(blocks(within, size), abs=1e-13)
    assert principal_root(blocks(within, size, 1 - 4e-16)) == pytest.approx(root, abs=1e-8)
