"""Groups of sites with like daily volume: complete-link clustering, cut by the L-method."""

from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from dockprice.base.arrays import Floats, Ints

_CLEAR_GAP = 0.25  # Two clusters stand apart when the gap between them is this part of the wider one.
_UNEXPLAINED = 0.1  # A cut that leaves more of the variance has only set a few outlying sites aside.


class VolumeClusters(NamedTuple):
    labels: Ints  # [site], numbered from the smallest volume up
    merge_distances: Floats  # entry i is the distance of the merge that turns i + 2 clusters into i + 1
    knee: int  # the L-method's number of clusters


def cluster_volumes(volumes: Floats) -> VolumeClusters:
    """Cluster sites by the square root of their daily count, on which chance spreads all sites alike.

    The L-method cuts distinct groups into pieces, as the long flat tail of merges drags its knee to the
    right. So the finest cut up to the knee whose clusters all stand apart is taken, where there is one.
    """
    if np.ptp(volumes) == 0:
        return VolumeClusters(np.zeros(len(volumes), np.int64), np.zeros(len(volumes) - 1), 1)
    sizes = np.sqrt(volumes)
    tree = hierarchy.linkage(sizes[:, None], method="complete")
    distances = tree[::-1, 2]
    knee = steep_part(distances) + 1  # Undoing n merges leaves n + 1 clusters.
    cuts = [number_by(hierarchy.fcluster(tree, count, "maxclust"), sizes) for count in range(knee, 1, -1)]
    labels = next((cut for cut in cuts if _stand_apart(cut, sizes)), cuts[0])
    return VolumeClusters(labels, distances, knee)


def steep_part(distances: Floats) -> int:
    """The L-method: how many of the falling `distances` lie on the first of the two lines that fit best."""

    def weighted_error(part: Floats) -> float:
        return len(part) * np.sqrt(np.mean((part - fitted_line(part)) ** 2))

    if len(distances) < 3:
        return 1
    splits = range(1, len(distances) - 1)
    errors = np.array([weighted_error(distances[:at]) + weighted_error(distances[at:]) for at in splits])
    return splits[np.flatnonzero(errors <= errors.min() + 1e-9 * distances[0])[0]]


def fitted_line(values: Floats) -> Floats:
    """The least-squares line through evenly spaced values, at each of them."""
    steps = np.arange(len(values)) - (len(values) - 1) / 2
    return values.mean() + steps * (steps @ values) / max(steps @ steps, 1e-12)


def number_by(labels: Ints, values: Floats) -> Ints:
    """The same clusters, numbered from 0 in order of their mean value, so that trees can split on them."""
    labels = np.unique(labels, return_inverse=True)[1]
    means = np.bincount(labels, values) / np.bincount(labels)
    return np.argsort(np.argsort(means, kind="stable"))[labels]


def _stand_apart(labels: Ints, sizes: Floats) -> bool:
    members = [sizes[labels == label] for label in range(labels.max() + 1)]
    if sum(len(part) * part.var() for part in members) > _UNEXPLAINED * len(sizes) * sizes.var():
        return False
    low, high = np.array([(part.min(), part.max()) for part in members]).T
    width = high - low
    return bool(np.all(low[1:] - high[:-1] >= _CLEAR_GAP * np.maximum(width[1:], width[:-1])))
