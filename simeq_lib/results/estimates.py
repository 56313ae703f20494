"""The numbers of a fit, with their labels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simeq_lib.arguments import check_level, is_among
from simeq_lib.arrays import Array, Integers, beside, norms, owners
from simeq_lib.errors import NotOfferedError, SimeqError, suggestion
from simeq_lib.estimation.plan import Plan
from simeq_lib.estimation.run import Run
from simeq_lib.estimators.combined import bound
from simeq_lib.estimators.problem import Estimate
from simeq_lib.language.specification import Specification
from simeq_lib.results import distributions
from simeq_lib.results.labels import numbered


def standard_errors(plan: Plan, estimate: Estimate) -> Array:
    """Return the standard errors of the model's coefficients, or a combination's bounds on them."""

    def roots(cov: Array) -> Array:
        return np.sqrt(np.maximum(plan.covariance(cov).diagonal(0, -2, -1), 0))

    if estimate.parts is None:
        return roots(estimate.cov)
    return bound(*(part.weight * roots(part.cov) for part in estimate.parts))


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """Coefficients, covariances and residuals. Each access returns a fresh pandas object."""

    _spec: Specification
    _run: Run

    @property
    def method(self) -> str:
        """The name of the method, such as ``"3sls"``."""
        return self._run.options.name

    @property
    def nobs(self) -> int:
        """The number of rows used, the same in every equation."""
        return self._run.plan.T

    @property
    def dropped(self) -> "pd.Index[Any]":
        """The rows left out, for lags or missing values. ``notes`` says which were which."""
        return self._run.sample.dropped.copy(deep=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """Everything that the summary prints about this fit's sample and reliability."""
        return tuple(filter(None, [self._run.failure, *(note.text for note in self._run.notes)]))

    @property
    def converged(self) -> bool:
        """False if an iteration stopped short. For FIML, true only at a verified local maximum."""
        return not self._run.failure

    @property
    def iterations(self) -> int:
        """The number of weighted or Newton steps taken; 0 for a method that needs none."""
        return int(self._run.estimate.iterations)

    @property
    def params(self) -> "pd.Series[float]":
        """The coefficients, keyed by (equation, term). The intercept is ``"const"``."""
        return self._by_coefficient(self._delta, "estimate")

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of all the coefficients, between equations too.

        The combined estimators have none to offer: they bound each standard error separately.
        """
        return pd.DataFrame(self._cov, self._keys, self._keys)

    @property
    def std_errors(self) -> "pd.Series[float]":
        """The standard errors. A coefficient fixed by restrictions has 0.

        For ``comb1``, ``comb2`` and ``comb3`` these are upper bounds, made from the standard errors
        of the two estimators combined, LIML's being those of ``cov="information"``. As far as those
        can be trusted, the p-values and intervals that follow, and ``wald_f``, are conservative.
        """
        return self._by_coefficient(self._errors, "std_error")

    @property
    def tvalues(self) -> "pd.Series[float]":
        """Each coefficient over its standard error; NaN if restrictions fix it."""
        return self._by_coefficient(self._ratios, "t")

    @property
    def pvalues(self) -> "pd.Series[float]":
        """Two-sided p-values for a zero coefficient, from t with ``dof_correction``, else z."""
        tails = distributions.two_sided(self._ratios, self._df[self._owner])
        return self._by_coefficient(tails, "pvalue")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Return Wald confidence intervals, in columns ``lower`` and ``upper``."""
        half = distributions.critical(check_level(level), self._df[self._owner]) * self._errors
        return pd.DataFrame({"lower": self._delta - half, "upper": self._delta + half}, self._keys)

    @property
    def resid(self) -> pd.DataFrame:
        """The structural residuals y - Z delta, a column for each equation."""
        return self._by_row(self._run.factor.combine(self._residual_weights))

    @property
    def fitted(self) -> pd.DataFrame:
        """Z delta, using the observed endogenous regressors. This is not a forecast."""
        run = self._run
        return (
            self._by_row(run.sample.values[:, [e.y for e in run.structure.equations]]) - self.resid
        )

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance of this fit's own residuals.

        The divisor is T, or with ``dof_correction`` the geometric mean of T - n_i and T - n_j. The
        matrix that weighted a 3SLS fit is the ``sigma`` of 2SLS with the same divisor.
        """
        U = self._U / np.sqrt(self._divisors)
        return pd.DataFrame(U.T @ U, self._labels, self._labels)

    @property
    def k(self) -> "pd.Series[float]":
        """Each equation's k, for ``kclass``, ``liml``, ``fuller`` and ``nagar``."""
        return self._by_equation(self._only("k", "kclass", "liml", "fuller", "nagar"), "k")

    @property
    def kappa(self) -> "pd.Series[float]":
        """Each equation's least variance ratio, for ``liml`` and ``fuller``."""
        return self._by_equation(self._only("kappa", "liml", "fuller"), "kappa")

    @property
    def loglik(self) -> float:
        """The log-likelihood of the system, for ``fiml``."""
        return float(self._only("path", "fiml")[-1])

    @property
    def loglik_path(self) -> "pd.Series[float]":
        """The log-likelihood at the start and after each iteration, for ``fiml``."""
        return pd.Series(self._only("path", "fiml"), name="loglik").rename_axis("iteration")

    def _only(self, field: str, *methods: str) -> Array:
        if self.method not in methods:
            raise NotOfferedError(f"This is offered by {', '.join(methods)}; not by {self.method}.")
        return np.array(getattr(self._run.estimate, field))

    def _equation(self, label: str | None) -> int:
        """Find an equation by label. A model of one equation needs none."""
        labels = self._run.structure.labels
        if label is None and len(labels) == 1:
            return 0
        if not is_among(label, labels):
            raise SimeqError(f"Name one equation, not {label!r}. {suggestion(label, labels)}")
        return labels.index(label)

    @property
    def _delta(self) -> Array:
        return self._run.plan.coefficients(self._run.estimate.delta)[:, 0]

    @property
    def _cov(self) -> Array:
        if self._run.estimate.parts is not None:
            raise NotOfferedError(
                f"{self.method} has an upper bound on each standard error, but no covariance "
                "matrix. For joint tests or functions of several coefficients use 'fuller'."
            )
        return self._run.plan.covariance(self._run.estimate.cov)

    @property
    def _errors(self) -> Array:
        return standard_errors(self._run.plan, self._run.estimate)

    @property
    def _ratios(self) -> Array:
        errors = self._errors
        return self._delta / np.where(errors > 0, errors, np.nan)

    @property
    def _owner(self) -> Integers:
        return owners([len(e.Z) for e in self._run.structure.equations])

    @property
    def _residual_weights(self) -> Array:
        """The centred data times this matrix are the residuals."""
        plan, membership = self._run.plan, np.eye(len(self._run.plan.y))[self._owner]
        return beside(plan.y) - beside(plan.Z) @ (self._run.estimate.delta * membership)

    @property
    def _U(self) -> Array:
        """The residuals as columns of the factor."""
        return self._run.factor.R @ self._residual_weights

    @property
    def _ssr(self) -> Array:
        return norms(self._U) ** 2

    @property
    def _divisors(self) -> Array:
        return self.nobs - self._run.plan.free_counts * self._run.options.dof_correction

    @property
    def _df(self) -> Array:
        """The degrees of freedom of each equation's t-ratios; infinite for z."""
        clusters, divisors = self._run.sample.cluster_count, self._divisors
        if not self._run.options.dof_correction:
            return np.full_like(divisors, np.inf)
        return divisors if clusters is None else np.full_like(divisors, clusters - 1)

    @property
    def _labels(self) -> "pd.Index[str]":
        return pd.Index(self._run.structure.labels, name="equation")

    @property
    def _keys(self) -> pd.MultiIndex:
        """A new index each time, since its names can be changed."""
        return pd.MultiIndex(*self._key_parts, names=["equation", "term"], verify_integrity=False)

    @cached_property
    def _key_parts(self) -> tuple[list[Any], list[Any]]:
        return numbered(self._run.structure.keys)

    def _by_coefficient(self, values: Array, name: str) -> "pd.Series[float]":
        return pd.Series(values, self._keys, name=name, copy=False)

    def _by_equation(self, values: Array, name: str) -> "pd.Series[float]":
        return pd.Series(values, self._labels, name=name)

    def _by_row(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._run.sample.index.copy(deep=True), self._labels)
