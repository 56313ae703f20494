"""Statistics of one equation: its spare instruments, its first stage and its past residuals."""

from typing import NamedTuple

import numpy as np

from simeq_lib.arrays import Array, Integers, Mask, basis, beside, inv, norms, outside
from simeq_lib.estimators.kclass import k_class
from simeq_lib.estimators.problem import Block
from simeq_lib.inference.scores import complement


class Partialled(NamedTuple):
    """An equation freed of its predetermined regressors. Q spans the excluded instruments."""

    y: Array
    Y: Array
    Q: Array

    @classmethod
    def of(cls, block: Block, endogenous: Mask) -> "Partialled":
        """Apply M_1 to everything."""
        y, Z, _, Q = block
        Q1 = basis(Z[:, ~endogenous])
        return cls(outside(Q1, y), outside(Q1, Z[:, endogenous]), Q @ complement(Q.T @ Q1))

    def weakest(self) -> tuple[Array, Array]:
        """Return the combination of Y that is worst explained, and the instruments left for it.

        Those are the directions of Q that the other canonical variates of Y do not use.
        """
        Qy = basis(self.Y)
        left, _, right = np.linalg.svd(self.Q.T @ Qy)
        return Qy @ right[-1:].T, self.Q @ left[:, len(right) - 1 :]


def ratios(Q: Array, W: Array) -> Array:
    """Return the stationary values of w'Pw / w'Mw over combinations w of W, smallest first.

    They come from canonical correlations, so W'MW may be singular: that only makes a ratio huge.
    """
    Qw = basis(W)
    variates = Qw @ np.linalg.svd(Q.T @ Qw)[2][::-1].T
    return (norms(Q.T @ variates) / np.maximum(norms(outside(Q, variates)), 1e-30)) ** 2


def spare_moments(block: Block) -> tuple[Array, Array]:
    """Return the 2SLS residuals, and the L directions among the instruments that 2SLS leaves."""
    y, Z, _, Q = block
    return y - Z @ k_class(block, excess=0.0).delta, Q @ complement(Q.T @ Z)


def control_function(block: Block, Y: Array) -> tuple[Array, Array]:
    """Return the OLS residuals, and a basis of what the first-stage residuals of Y add to Z."""
    y, Z, _, Q = block
    whole = basis(beside([Z, outside(Q, Y)]))
    return outside(whole[:, : Z.shape[1]], y), whole[:, Z.shape[1] :]


def past_residuals(u: Array, Z: Array, W: Array, periods: Integers, order: int) -> Array:
    """Return the lags E of IV residuals u, less the effect of having estimated the coefficients.

    These are whole columns of data, and W holds the instruments that made u. With H the result,
    E'u is H' times the *disturbances*. A lag that falls outside the sample, or in a gap, is zero.
    """
    ranks = np.argsort(periods)
    wanted = periods[:, None] - np.arange(1, order + 1)
    source = ranks[np.searchsorted(periods[ranks], wanted)]
    E = np.where(periods[source] == wanted, u[source, 0], 0)
    return E - W @ (inv(Z.T @ W) @ (Z.T @ E))
