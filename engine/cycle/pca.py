"""Principal components of images (Favreau et al., eqs. 1-5)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..core.arrays import Array


@dataclass(frozen=True)
class PcaTuning:
    most_images: int = 600  # from which the axes are found, since the time grows with the cube of their number


TUNING = PcaTuning()


@dataclass(frozen=True)
class Components:
    """Unit eigen-images `axes` (C, pixels), projections `scores` (K, C), and eigenvalues `variances` (C,)."""

    axes: Array
    scores: Array
    variances: Array


def principal_components(images: Array, count: int) -> Components:
    """The leading components of `images` (K, ...), through the smaller of the two Gram matrices."""
    flat = images.reshape(len(images), -1)
    changing = np.ptp(flat, axis=0) > 0
    data = flat[:, changing] - flat[:, changing].mean(axis=0)
    count = min(count, *data.shape)
    axes = np.zeros((max(count, 1), flat.shape[1]))
    if count == 0:
        return Components(axes, np.zeros((len(flat), 1)), np.zeros(1))
    # A long clip shows the same poses again and again. The sample is random so that it cannot fall in step with them.
    sample = data[np.random.default_rng(0).permutation(len(data))[: TUNING.most_images]]
    few_images = len(sample) <= sample.shape[1]
    gram = (sample @ sample.T if few_images else sample.T @ sample).astype(float)
    values, vectors = linalg.eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    found = vectors.T[::-1] @ sample if few_images else vectors.T[::-1]
    largest = found[np.arange(count), np.abs(found).argmax(axis=1)]  # an eigenvector's sign is arbitrary: fix it
    axes[:, changing] = found * (np.sign(largest) / np.maximum(np.linalg.norm(found, axis=1), 1e-12))[:, None]
    return Components(axes, data @ axes[:, changing].T, np.maximum(values[::-1], 0) / len(sample))
