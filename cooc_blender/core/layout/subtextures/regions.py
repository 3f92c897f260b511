"""Moving the borders of regions to where the grain changes.

Each region is modelled by a Gaussian over the features (rows, columns, n) of its sites. A label map
is (rows, columns), counts from 0 without gaps, and is -1 at sites that take no part.
"""

import numpy as np

from ...base.arrays import Array
from ...base.blas import matmul

WINDOW = 2.5
"""In sites: the standard deviation of the Gaussian window over which a grain is judged."""

_RIDGE = 0.05
"""The least standard deviation of a region's model, in any direction."""
_TEMPERATURE = 4
"""Log likelihoods are divided by this, since a site's features say the same many times over."""
_COHESION = 2
"""How much the labels around a site count, where the evidence there has 1."""
_DECISIVENESS = 10
_SWEEPS = 4
_CORE_PURITY = 0.85


def _blur(image: Array, sigma: float) -> Array:
    """Gaussian sums of `image` (rows, columns, n), as if it were surrounded by zeros."""
    for _ in range(2):
        index = np.arange(len(image))
        kernel = np.exp(-np.square(np.minimum(index / sigma, 4)) / 2) * (index < 4 * sigma)
        flat = matmul(kernel[np.abs(index - index[:, None])], image.reshape(len(image), -1))
        image = flat.reshape(image.shape).swapaxes(0, 1)
    return image


def local_means(features: Array, within: Array, sigma: float = WINDOW) -> Array:
    """The mean of `features` around each site, over the sites of the mask `within`."""
    sums = _blur(np.dstack([features * within[..., None], within]), sigma)
    return sums[..., :-1] / (sums[..., -1:] + 1e-9)


def covariance(points: Array) -> Array:
    """The covariance (n, n) of `points` (count, n)."""
    centred = points - points.mean(axis=0)
    return matmul(centred.T, centred) / len(points)


def renumbered(labels: Array) -> Array:
    """Close the gaps in the numbers of `labels`."""
    present = np.bincount(labels[labels >= 0]) > 0
    return np.append(np.cumsum(present) - 1, -1)[labels]


def _one_hot(labels: Array) -> Array:
    return (labels[..., None] == np.arange(labels.max() + 1)).astype(np.float64)


def cores(labels: Array) -> Array:
    """Return `labels` with -1 at the sites that are near another region."""
    near = local_means(_one_hot(labels), labels >= 0)
    return np.where(
        np.take_along_axis(near, labels[..., None], 2)[..., 0] > _CORE_PURITY, labels, -1
    )


def without(labels: Array, dropped: Array) -> Array:
    """Give the sites of the regions that `dropped` (regions,) marks to the regions around them."""
    kept = np.flatnonzero(~dropped)
    nearest = _blur(_one_hot(labels)[..., kept], 3 * WINDOW).argmax(axis=2)
    return renumbered(np.where(dropped[labels] & (labels >= 0), kept[nearest], labels))


def settle(features: Array, labels: Array, sigma: float = WINDOW) -> Array:
    """Fit each region's model, and give each site to the one that best explains its surroundings.

    The evidence is pooled over `sigma` sites, and then weighed against the labels nearby by
    mean-field sweeps of a Potts model. A region may vanish.
    """
    if labels.max() == 0:
        return labels
    within = labels >= 0
    evidence = local_means(_evidence(features, labels), within, sigma)
    scores = evidence
    for _ in range(_SWEEPS):
        scores = evidence + _COHESION * local_means(_softmax(_DECISIVENESS * scores), within)
    return renumbered(np.where(within, scores.argmax(axis=2), -1))


def _evidence(features: Array, labels: Array) -> Array:
    """How much each site speaks for each region: (rows, columns, regions), summing to 1."""
    points = features.reshape(-1, features.shape[2])
    costs = []
    for label in range(labels.max() + 1):
        own = features[labels == label]
        root = np.linalg.cholesky(covariance(own) + _RIDGE**2 * np.eye(own.shape[1]))
        whitened = matmul(points - own.mean(axis=0), np.linalg.inv(root).T)
        costs.append(np.einsum("nd,nd->n", whitened, whitened) / 2 + np.log(root.diagonal()).sum())
    return _softmax(-np.stack(costs, axis=1).reshape(*labels.shape, -1) / _TEMPERATURE)


def _softmax(scores: Array) -> Array:
    weights = np.exp(scores - scores.max(axis=2, keepdims=True))
    return weights / weights.sum(axis=2, keepdims=True)
