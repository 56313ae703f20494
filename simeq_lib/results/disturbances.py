"""Tests of what the disturbances are correlated with: regressors, one another, their own past."""

from dataclasses import replace

import numpy as np

from simeq_lib.arguments import check_flag, is_whole
from simeq_lib.arrays import Integers, basis, beside
from simeq_lib.errors import DataError, NotApplicableError, SimeqError, listing
from simeq_lib.estimators.covariance import Robust
from simeq_lib.inference.equation import control_function, past_residuals, spare_moments
from simeq_lib.inference.scores import quadratic, score
from simeq_lib.inference.system import correlations, spare_criterion
from simeq_lib.rank import independent_columns
from simeq_lib.results.hypothesis import TestResult, chi2_test
from simeq_lib.results.testing import Inference
from simeq_lib.sample.periods import count_periods


class Disturbances(Inference):
    """Adds ``durbin_wu_hausman``, ``hausman``, ``breusch_pagan`` and ``autocorrelation``."""

    def durbin_wu_hausman(self, equation: str | None = None) -> TestResult:
        """Test whether OLS would do: the F for adding the first-stage residuals to the equation.

        It uses the fit's kind of covariance, and so is valid with a robust, HAC or cluster one.
        Its degrees of freedom count the first-stage residuals that are linearly independent.
        """
        self._require_instruments()
        run, i = self._run, self._equation(equation)
        assert run.plan.X is not None
        block, mask = self._block(i), self._endogenous[self._owner == i]
        both, K = beside([run.plan.X[i], run.plan.Z[i][:, mask]]), block.Q.shape[1]
        kept = independent_columns(run.factor.R @ both, run.factor.noise_of(both))[K:]
        if not kept:
            raise NotApplicableError(
                f"Equation {self._labels[i]!r} has no endogenous regressor that the instruments "
                "leave unexplained, so 2SLS is OLS."
            )
        u, H = control_function(block, run.factor.R @ both[:, kept])
        names = listing(self._keys[self._endogenous & (self._owner == i)].get_level_values(1))
        null = f"the disturbance is uncorrelated with {names}"
        return self._exclusion("Durbin-Wu-Hausman", u, H, len(mask) + len(kept), null, i)

    def hausman(self) -> TestResult:
        """Compare 2SLS with 3SLS, which spreads a fault in one equation to the others.

        The covariance of the difference comes from one Sigma, that of the 2SLS residuals, so the
        statistic is never negative. The degrees of freedom are its rank in this sample, which may
        exceed the rank of its limit; ``hansen_sargan`` has no such doubt. It uses the fit's kind
        of covariance, and so is valid with a robust, HAC or cluster one.
        """
        self._require_instruments()
        statistic, df = spare_criterion(self._system(), self._meat, contrast=True)
        if not df:
            raise NotApplicableError("3SLS is 2SLS in this model, so there is nothing to compare.")
        return chi2_test("Hausman, 2SLS against 3SLS", statistic, df, "2SLS and 3SLS share a limit")

    def breusch_pagan(self, *, corrected: bool = True) -> TestResult:
        """Test for a diagonal Sigma, from the correlations r of the 2SLS (or OLS) residuals.

        The textbook statistic, T times the sum of the squared r, is not chi-squared if one
        equation's regressors are correlated with another's disturbance, as they usually are in a
        simultaneous system. By default the variance that estimating the coefficients then adds is
        allowed for; ``corrected=False`` leaves it out, as other packages do. Both forms assume
        homoskedastic rows, and disturbances that under the null are independent.
        """
        check_flag("corrected", corrected)
        if len(self._labels) == 1:
            raise NotApplicableError("The model has one equation, so Sigma is one number.")
        note, endogenous = self._caveat(classical=True), self._endogenous
        if endogenous.any() and corrected:
            self._require_instruments()
        elif endogenous.any():
            note = f"With endogenous regressors this form may not be chi-squared. {note}".strip()
        r, V = correlations(self._system(), endogenous & corrected)
        return chi2_test("Breusch-Pagan", quadratic(r, V), len(r), "Sigma is diagonal", note)

    def autocorrelation(self, equation: str | None = None, order: int = 1) -> TestResult:
        """Test the equation's 2SLS (or OLS) residuals for correlation with ``order`` of their lags.

        The variance allows for the estimated coefficients, so the test is valid with lagged
        dependent variables and endogenous regressors. After OLS it is Breusch and Godfrey's. Lags
        follow time, and one that falls in a gap counts as zero. After a robust or HAC fit the test
        is robust to heteroskedasticity, and after a cluster fit it is clustered.
        """
        if not is_whole(order, 1):
            raise SimeqError(f"order must be a whole number, 1 or more, not {order!r}.")
        block = self._block(i := self._equation(equation))
        (periods, assumption), n = self._periods(), block.Z.shape[1]
        if order >= self.nobs - n or not all(
            np.isin(periods - lag, periods).any() for lag in range(1, order + 1)
        ):
            raise NotApplicableError(f"Too few rows, or too many gaps, to test {order} lags.")
        Z = basis(block.Z)
        fitted = block.Q @ basis(block.Q.T @ Z)
        rows = self._run.factor.lift(beside([spare_moments(block)[0], Z, fitted]))
        u, Z, fitted = np.split(rows, [1, 1 + n], axis=1)
        meat = self._meat
        if isinstance(meat, Robust):
            meat = replace(meat, lift=np.asarray, lags=0)
        statistic = score(meat, u, past_residuals(u, Z, fitted, periods, order))
        null = f"the disturbances have no autocorrelation up to lag {order}"
        note = f"{assumption} {self._caveat(i)}".strip()
        return chi2_test("Autocorrelation", statistic, order, null, note)

    def _periods(self) -> tuple[Integers, str]:
        sample = self._run.sample
        if sample.periods is not None:
            return sample.periods, ""
        if sample.index.name is None and sample.index.dtype.kind in "iu":
            raise NotApplicableError(
                "The rows are numbered, not dated. Fit with time=, or give the index a name."
            )
        try:
            clock = count_periods(sample.index, "the index")
        except DataError as error:
            raise NotApplicableError(str(error)) from None
        return clock.periods, clock.assumption
