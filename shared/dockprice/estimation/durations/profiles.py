"""Groups of sites with a like daily rhythm: spectral clustering, chosen by Calinski-Harabasz."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial import distance
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import calinski_harabasz_score

from dockprice.base.arrays import Floats, Ints
from dockprice.estimation.durations.volumes import number_by
from dockprice.estimation.threads import one_thread

MOST_CLUSTERS = 40
_WIDTHS = (0.125, 0.25, 0.5, 1.0, 2.0)  # σ, as multiples of the median distance between two sites


class ProfileClusters(NamedTuple):
    labels: Ints  # [site], numbered from the earliest in the day
    sigma: float  # 0 where the sites were too few or too alike to cluster
    score: float


@one_thread()
def cluster_profiles(profiles: Floats) -> ProfileClusters:
    """Cluster `profiles[site, slot]`, whose rows sum to 1.

    The score is taken on the profiles. On the embedding, each count and σ would be judged in a space of
    its own, and a narrow σ would win by folding any grouping into points.
    """
    best = ProfileClusters(np.zeros(len(profiles), np.int64), 0.0, 0.0)
    most = min(MOST_CLUSTERS, len(profiles) // 2, len(np.unique(profiles, axis=0)))
    if most < 2:
        return best
    gaps = distance.pdist(profiles)
    for sigma in np.median(gaps[gaps > 0]) * np.array(_WIDTHS):
        vectors = _smallest_eigenvectors(distance.squareform(np.exp(-(gaps**2) / (2 * sigma**2))), most)
        for count in range(2, most + 1):
            labels = _k_means(vectors[:, :count])
            if (score := _score(profiles, labels)) > best.score:
                best = ProfileClusters(labels, float(sigma), score)
    return best._replace(labels=number_by(best.labels, profiles @ np.arange(profiles.shape[1])))


def _smallest_eigenvectors(similarity: Floats, count: int) -> Floats:
    """Of the normalised Laplacian. The paper says the largest, which describe noise and not groups."""
    scale = 1 / np.sqrt(np.maximum(similarity.sum(axis=1), 1e-150))
    laplacian = np.eye(len(similarity)) - scale[:, None] * similarity * scale
    return linalg.eigh(laplacian, driver="evd")[1][:, :count]


def _k_means(vectors: Floats) -> Ints:
    rows = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-150)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Fewer distinct rows than clusters.
        return KMeans(vectors.shape[1], n_init=2, random_state=0).fit_predict(rows)


def _score(profiles: Floats, labels: Ints) -> float:
    count = len(np.unique(labels))
    if count < 2:
        return 0.0
    if len(np.unique(np.column_stack([labels, profiles]), axis=0)) == count:
        return float(np.finfo(np.float32).max)  # No spread within clusters, which scikit-learn scores as 1.
    return float(calinski_harabasz_score(profiles, labels))
