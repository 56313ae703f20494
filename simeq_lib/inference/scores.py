"""The quadratic form behind nearly every test: is u correlated with the columns of H?"""

import numpy as np

from simeq_lib.arrays import Array, outside
from simeq_lib.estimators.covariance import Classical, Robust

Meat = Classical | Robust


def complement(A: Array) -> Array:
    """Return an orthonormal basis of all that is orthogonal to the independent columns A."""
    return np.linalg.qr(A, mode="complete")[0][:, A.shape[1] :]


def quadratic(m: Array, V: Array) -> float:
    """Return m'V^-1 m, or NaN if V is singular."""
    if not (np.isfinite(V).all() and (np.diagonal(V) > 0).all()):
        return np.nan
    scale = np.sqrt(np.diagonal(V))
    values, axes = np.linalg.eigh(V / np.outer(scale, scale))
    if values[0] < 1e-12:
        return np.nan
    return float(np.sum((axes.T @ (m.ravel() / scale)) ** 2 / values))


def variance(meat: Meat, u: Array, H: Array) -> Array:
    """Estimate the covariance of H'u, for one column u."""
    return meat(u, H, np.zeros(H.shape[1], dtype=int))


def saturated(meat: Meat, q: int) -> bool:
    """Whether q moments use up the clusters, so that a score statistic would just count them."""
    return isinstance(meat, Robust) and meat.clusters is not None and meat.clusters.max() < q


def score(meat: Meat, u: Array, H: Array) -> float:
    """Test E[H'u] = 0, with the covariance estimated under that hypothesis."""
    return np.nan if saturated(meat, H.shape[1]) else quadratic(H.T @ u, variance(meat, u, H))


def wald(meat: Meat, u: Array, H: Array) -> float:
    """Test the same for orthonormal H, with the covariance from the residuals of u on H."""
    rest = outside(H, u)
    if np.linalg.norm(rest) < 1e-10 * np.linalg.norm(u):
        return np.nan
    return quadratic(H.T @ u, variance(meat, rest, H))
