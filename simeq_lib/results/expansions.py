"""Work out an estimator's error to one order beyond its normal limit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simeq_lib.arrays import Array, beside, inv, norms, outside, triangle
from simeq_lib.dynamics.series import lagged_endogenous
from simeq_lib.errors import DataError, NotApplicableError, listing
from simeq_lib.estimation.plan import jacobian_of
from simeq_lib.estimators.moments import kronecker
from simeq_lib.rank import first_dependence, invert
from simeq_lib.results.estimates import Estimates
from simeq_lib.results.second_order import Expansion, Terms
from simeq_lib.results.truth import true_params, true_sigma

_METHODS = ("2sls", "liml", "fuller", "nagar", "m2sls", "fiml", "m3sls")


class Expansions(Estimates):
    """Adds ``expansion`` to a fit."""

    def expansion(
        self,
        params: "pd.Series[float] | Mapping[tuple[str, str], float] | None" = None,
        sigma: Any = None,
    ) -> Expansion:
        """Approximate this method's sampling distribution, to one order beyond the normal.

        It is offered for ``2sls``, ``liml``, ``fuller``, ``nagar`` and ``m2sls``, and for ``fiml``
        and ``m3sls``, which may be restricted. The instruments are held fixed, so there can be no
        lagged endogenous variables. The reduced form is taken to be linear, with independent normal
        rows of disturbances. A complete system implies its reduced form; otherwise each equation's
        restricted one is estimated. Weak or many instruments make the approximation poor.

        Parameters
        ----------
        params, sigma
            True coefficients, keyed by (equation, term), and the covariance of the disturbances.
            Any that you give replace the fit's own, and need a complete system.

        Returns
        -------
        Expansion
            With ``bias``, ``sd`` and ``density(points)``, joint or marginal.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> market = sq.Model("demand: Q ~ P + D; supply: Q ~ P + F + A", endogenous=["P"])
        >>> found = market.fit(sq.load("kmenta"), "fiml").expansion()
        >>> print(found.bias["demand", "P"].round(4))
        0.0048
        >>> found.density({("demand", "P"): [-0.4, -0.2]}).round(2).tolist()
        [0.62, 4.06]
        """
        self._require_expansion()
        run, plan, problem = self._run, self._run.plan, self._run.problem
        if params is not None or sigma is not None:
            run.structure.require_complete("An expansion at given params or sigma")
        truth, Sigma = self._given_params(params), self._given_sigma(sigma)
        delta = inv(plan.H) @ (truth.to_numpy()[:, None] - plan.h)
        systematic, C = self._split(delta)
        mine, joint = problem.membership, run.options.method.joint
        if not joint:
            # Each equation is a system of its own, in which C is the row Cov(Z, u)/Var(u).
            C = mine.T * (Sigma @ C) / np.diagonal(Sigma)[:, None]
            Sigma = np.diag(np.diagonal(Sigma))
        W = inv(np.asarray(np.linalg.cholesky(Sigma)))
        S = np.eye(len(delta)) if plan.restrictions is None else plan.restrictions[0]
        A = kronecker(W, systematic, problem.owner) @ S
        if first_dependence(A, 1e-12 * norms(kronecker(W, problem.Z, problem.owner) @ S)):
            raise DataError("At these coefficients the rank condition fails: nothing to expand.")
        root = S @ inv(triangle(A))
        L = np.array([block.Q.shape[-1] - block.Z.shape[-1] for block in problem.blocks])
        pull = {"2sls": mine @ L, "fuller": run.options.alpha, "nagar": 1}.get(self.method, 0)
        shift = root @ (root.T @ (pull * C.sum(axis=0)))
        terms = Terms(systematic, C, W, mine, root, root @ np.linalg.qr(A)[0].T, shift)
        return Expansion(terms, plan.H, truth, joint)

    def _split(self, delta: Array) -> tuple[Array, Array]:
        """Return the regressors' systematic parts, and C such that U C is their share of U."""
        problem = self._run.problem
        U = problem.residuals(delta)
        if self._run.structure.shortfall == 0:
            jacobian = jacobian_of(self._run.structure)
            sizes = self._run.factor.noise[list(self._run.structure.endogenous)]
            if (B_inverse := invert(replace(problem, jacobian=jacobian).B(delta), sizes)) is None:
                raise DataError("At these coefficients B is singular: there is no reduced form.")
            C = B_inverse[: U.shape[1]] @ jacobian.E
        else:
            MU = beside([outside(b.Q, U[:, [i]]) for i, b in enumerate(problem.blocks)])
            C = problem.membership.T * (MU.T @ problem.Z) / norms(MU)[:, None] ** 2
        parts = np.split(problem.Z - U @ C, np.flatnonzero(np.diff(problem.owner)) + 1, axis=1)
        fitted = [b.Q @ (b.Q.T @ part) for b, part in zip(problem.blocks, parts, strict=True)]
        return beside(fitted), C

    def _require_expansion(self) -> None:
        run, structure = self._run, self._run.structure
        options = run.options
        lagged = structure.names(lagged_endogenous(self._spec, structure, structure.predetermined))
        partial = any(structure.predetermined != e.X for e in structure.equations)
        obstacles = {
            f"it is offered for {listing(_METHODS)}, not {self.method}": (
                self.method not in _METHODS
            ),
            f"lagged endogenous variables ({listing(lagged)}) add a bias that it omits": lagged,
            "only fiml and m3sls are covered under restrictions": (
                structure.constraints.rows and not options.method.joint
            ),
            "the instruments must include every variable of the reduced form": (
                options.components or (partial and structure.shortfall == 0)
            ),
            f"it assumes independent rows of equal variance, and cov={options.cov!r} does not": (
                options.is_robust
            ),
        }
        for reason, found in obstacles.items():
            if found:
                raise NotApplicableError(
                    f"There is no expansion: {reason}. Simulate with monte_carlo instead."
                )
        if not self.converged:
            raise NotApplicableError("There is no expansion: the fit did not converge.")

    def _given_params(self, params: Any) -> "pd.Series[float]":
        delta = true_params(self._run.structure, self.params, params)
        self._run.structure.constraints.admit(delta[:, None], "params")
        return self._by_coefficient(delta, "truth")

    def _given_sigma(self, sigma: Any) -> Array:
        if sigma is not None:
            return true_sigma(self._run.structure, sigma)
        if (norms(self._U) <= self._run.factor.noise @ np.abs(self._residual_weights)).any():
            raise DataError("An equation fits without error, so it has no distribution.")
        return np.asarray(self.sigma)
