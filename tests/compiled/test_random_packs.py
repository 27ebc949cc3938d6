import numba
import numpy as np
from scipy import stats

from yure._compiled.random_packs import fill_normal, new_streams, uniform


@numba.njit
def draw(stream, normals, uniforms):
    for row in range(len(normals)):
        fill_normal(stream, normals[row], normals.shape[1])
    for index in range(len(uniforms)):
        uniforms[index] = uniform(stream)


def test_streams_give_independent_normal_and_uniform_numbers():
    normals, uniforms = np.empty((2, 8000, 64)), np.empty((2, 50_000))
    for stream, *targets in zip(new_streams(np.random.default_rng(0), 2), normals, uniforms, strict=True):
        draw(stream, *targets)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.001
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 0.001
    assert stats.binomtest(int((np.abs(normals) > 3.5).sum()), normals.size, 2 * stats.norm.sf(3.5)).pvalue > 0.001
    # Places in a batch, and streams, share neither sign nor size.
    for signal in (normals, normals**2):
        correlations = np.corrcoef(np.hstack(signal).T) - np.eye(128)
        assert np.abs(correlations).max() < 5.5 / np.sqrt(8000)
