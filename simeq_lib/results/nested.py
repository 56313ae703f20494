"""Tests of restrictions on the coefficients: Wald's, and the likelihood ratio."""

from collections.abc import Iterable, Sequence

import numpy as np

from simeq_lib.arguments import strings
from simeq_lib.arrays import basis
from simeq_lib.errors import ModelError, NotApplicableError, SimeqError
from simeq_lib.inference.equation import ratios
from simeq_lib.inference.scores import quadratic
from simeq_lib.language.restrictions import Restriction, parse_restrictions, solve_restrictions
from simeq_lib.results.hypothesis import TestResult, chi2_test, f_test
from simeq_lib.results.testing import Inference


class Nested(Inference):
    """Adds ``wald`` and ``likelihood_ratio`` to a fit."""

    def wald(self, restrictions: str | Iterable[str]) -> TestResult:
        """Test linear equalities, written like a model's ``restrictions``, with the fit's ``cov``.

        One that follows from the others, or from those imposed, adds no degree of freedom. The
        test is F with ``dof_correction``, on the least df of the equations involved; else chi2.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> model = sq.Model("Q ~ P + D", endogenous=["P"], instruments=["F", "A"])
        >>> model.fit(sq.load("kmenta")).wald("Q[P] + Q[D] = 0").df
        (1, 17)
        """
        run, tested = self._run, parse_restrictions(strings(restrictions, "restrictions"))
        if not tested:
            raise SimeqError("Give wald something to test, as in wald('demand[P] = 0').")
        keys, imposed = run.structure.keys, run.structure.constraints.rows
        joint = solve_restrictions([*self._restrictions(keys), *tested], keys)
        # Solved afresh, the imposed restrictions come first, but may eliminate other coefficients.
        if not (new := list(joint.rows)[len(imposed) :]):
            raise NotApplicableError("The model imposes this already, so there is nothing to test.")
        self._require_converged()
        S, p = joint.solution()
        R = np.eye(len(keys))[new]
        R[:, joint.free] -= S[new]
        used = (R @ run.plan.H).any(axis=0)
        D, V = (R @ run.plan.H)[:, used], run.estimate.cov[np.ix_(used, used)]
        if run.options.cov == "bound" or np.isnan(V).any():
            raise NotApplicableError(
                f"This {self.method} fit has no covariance matrix, and a Wald test needs one."
            )
        statistic = quadratic(R @ self._delta - p[new, 0], D @ V @ D.T)
        null, left = "; ".join(r.text for r in tested), self._df[self._owner[used]].min()
        if np.isinf(left):
            return chi2_test("Wald", statistic, len(new), null)
        return f_test("Wald", statistic / len(new), (len(new), int(left)), null)

    def likelihood_ratio(self, other: "Nested | None" = None) -> TestResult:
        """Test a FIML fit against another, or by default against the unrestricted reduced form.

        Either fit may be the smaller, by leaving out terms or by restrictions. They are checked to
        be nested, to use the same data and to have converged. Like FIML's standard errors, the
        test assumes homoskedastic, uncorrelated rows.
        """
        if not isinstance(other, Nested | None):
            raise SimeqError(f"likelihood_ratio takes another fit, not a {type(other).__name__}.")
        for fit in (self, other or self):
            if fit.method != "fiml":
                raise NotApplicableError(f"The likelihood ratio needs fiml, not {fit.method}.")
            fit._require_converged()
        if other is None:
            return self._against_reduced_form()
        self._require_same_data(other)
        keys = list(dict.fromkeys([*self._run.structure.keys, *other._run.structure.keys]))
        small, large = sorted((self, other), key=lambda f: len(f._run.structure.constraints.free))
        free, more = (len(f._run.structure.constraints.free) for f in (small, large))
        try:
            both = solve_restrictions(small._restrictions(keys) + large._restrictions(keys), keys)
        except ModelError:
            both = None
        if both is None or len(both.free) < free or free == more:
            raise NotApplicableError(
                "The fits are not nested: one must be the other with fewer terms or more "
                "restrictions."
            )
        statistic = 2 * (large.loglik - small.loglik)
        if statistic < -1e-8 * self.nobs:
            raise NotApplicableError(
                "The larger model has the lower likelihood, so it stopped at a local maximum. "
                "Fit it again with start= at the smaller model's estimates."
            )
        null = "the smaller model holds"
        return chi2_test("Likelihood ratio", max(statistic, 0), more - free, null)

    def _against_reduced_form(self) -> TestResult:
        """Return T log(det U'U / det U'MU). The Jacobian is in both likelihoods, and cancels."""
        Q, U = self._run.problem.blocks[0].Q, basis(self._U)
        df = Q.shape[1] * U.shape[1] - len(self._run.structure.constraints.free)
        if not df:
            raise NotApplicableError("The system is exactly identified: there is nothing to test.")
        if (excess := ratios(Q, U))[-1] > 1e20:
            raise NotApplicableError(
                "The unrestricted reduced form has singular residuals, and so no likelihood. "
                "It needs at least as many rows as instruments and equations together."
            )
        null = "the reduced form obeys the model's restrictions"
        return chi2_test("Likelihood ratio", self.nobs * np.log1p(excess).sum(), df, null)

    def _restrictions(self, keys: Sequence[tuple[str, str]]) -> list[Restriction]:
        """Return what this fit imposes on some coefficients, a zero for each that it lacks."""
        structure = self._run.structure
        own, absent = structure.keys, [key for key in keys if key not in structure.keys]
        imposed = [Restriction("", {key: 1}, 0) for key in absent]
        for a, row in structure.constraints.rows.items():
            weights = {own[a]: 1} | {own[b]: -w for b, w in row.items() if b < len(own)}
            imposed.append(Restriction("", weights, row.get(len(own), 0)))
        return imposed

    def _require_converged(self) -> None:
        if not self.converged:
            raise NotApplicableError(f"This {self.method} fit did not converge: no test is valid.")

    def _require_same_data(self, other: "Nested") -> None:
        if self._skeleton != other._skeleton:
            raise NotApplicableError(
                "The fits are not nested: they must have the same labels, left-hand sides, "
                "endogenous variables and identities."
            )
        ours, theirs = self._run.sample, other._run.sample
        columns = [c for c in ours.structure.columns if c in theirs.structure.columns]
        a, b = (
            s.values[:, [s.structure.columns.index(c) for c in columns]] for s in (ours, theirs)
        )
        if not np.array_equal(a[np.lexsort(a.T)], b[np.lexsort(b.T)]):
            raise NotApplicableError(
                f"The fits use different data ({self.nobs} and {other.nobs} rows), so their "
                "likelihoods cannot be compared. Fit both to the same rows and values."
            )

    @property
    def _skeleton(self) -> tuple[object, ...]:
        s = self._run.structure
        return (
            {e.label: s.columns[e.y] for e in s.equations},
            set(s.names(s.endogenous)),
            {frozenset((s.columns[j], w) for j, w in i.weights.items()) for i in s.identities},
        )
