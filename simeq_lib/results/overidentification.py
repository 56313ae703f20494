"""Tests of the overidentifying restrictions."""

import numpy as np

from simeq_lib.arrays import beside
from simeq_lib.errors import NotApplicableError
from simeq_lib.estimators.covariance import Classical
from simeq_lib.estimators.problem import Block
from simeq_lib.inference.equation import ratios, spare_moments
from simeq_lib.inference.scores import score, wald
from simeq_lib.inference.system import spare_criterion
from simeq_lib.results.hypothesis import TestResult, chi2_test, f_test
from simeq_lib.results.testing import Inference

NULL = "the instruments are uncorrelated with the disturbances"


class Overidentification(Inference):
    """Adds the tests of overidentifying restrictions to a fit."""

    def sargan(self, equation: str | None = None) -> TestResult:
        """Return Sargan's T u'Pu / u'u, for the equation's 2SLS residuals u whatever the method.

        It assumes homoskedasticity; ``hansen_j`` does not. Like every test of one equation, it
        needs the equation's label unless there is only one.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> model = sq.Model("Q ~ P + D", endogenous=["P"], instruments=["F", "A"])
        >>> model.fit(sq.load("kmenta")).sargan()
        Sargan: chi2(1) = 2.9831, p = 0.0841
        Null: the instruments are uncorrelated with the disturbances
        """
        i, block, L = self._overidentified(equation)
        statistic = score(Classical(self.nobs), *spare_moments(block))
        return chi2_test("Sargan", statistic, L, NULL, self._caveat(i, classical=True))

    def basmann(self, equation: str | None = None) -> TestResult:
        """Return Basmann's F, (u'Pu / L) / (u'Mu / (T - K)), for the 2SLS residuals u.

        It assumes homoskedasticity, and even then the F distribution is an approximation.
        """
        i, block, L = self._overidentified(equation)
        left = self.nobs - block.Q.shape[1]
        F = wald(Classical(left), *spare_moments(block)) / L
        return f_test("Basmann", F, (L, left), NULL, self._caveat(i, classical=True))

    def liml_ratio(self, equation: str | None = None) -> TestResult:
        """Return T log(kappa): the likelihood ratio of LIML against the unrestricted reduced form.

        It assumes homoskedasticity, and does not depend on which variable is on the left.
        """
        i, (y, Z, _, Q), L = self._overidentified(equation)
        excess = ratios(Q, beside([Z, y]))[0]
        statistic = self.nobs * np.log1p(excess) if excess < 1e20 else np.nan
        note = self._caveat(i, classical=True)
        return chi2_test("LIML likelihood ratio", statistic, L, NULL, note)

    def hansen_j(self, equation: str | None = None) -> TestResult:
        """Return Hansen's J, the minimised GMM criterion, with the weight of the last step.

        After ``system_gmm`` there is one test for the whole system, and each restriction adds a
        degree of freedom. Otherwise name the equation, unless there is only one. After another
        method with a robust, HAC or cluster covariance, J is that of two-step GMM with that weight.
        """
        run = self._run
        if self.method == "system_gmm":
            if equation is not None:
                raise NotApplicableError("system_gmm has one J for the system. Name no equation.")
            assert run.estimate.J is not None
            return chi2_test("Hansen's J", run.estimate.J[0], self._system_degree(), NULL)
        if self.method != "gmm" and not self._is_robust:
            raise NotApplicableError(
                f"Hansen's J needs a gmm or system_gmm fit, not {self.method}, or else a robust, "
                "HAC or cluster covariance. Its classical form is sargan()."
            )
        i, block, L = self._overidentified(equation)
        own = run.estimate.J if self.method == "gmm" else None
        J = score(self._meat, *spare_moments(block)) if own is None else own[i]
        return chi2_test("Hansen's J", J, L, NULL, self._caveat(i))

    def hansen_sargan(self) -> TestResult:
        """Test all overidentifying restrictions at once, the model's ``restrictions`` among them.

        Whatever the method, this is the minimised criterion of 3SLS, with Sigma from the 2SLS
        residuals and divisor T. With a robust, HAC or cluster covariance it is that of two-step
        system GMM, and stays valid.
        """
        df = self._system_degree()
        statistic = spare_criterion(self._system(), self._meat, contrast=False)[0]
        null = NULL + ", and the restrictions hold" * bool(self._run.structure.constraints.rows)
        return chi2_test("Hansen-Sargan", statistic, df, null)

    def _overidentified(self, equation: str | None) -> tuple[int, Block, int]:
        self._require_instruments()
        block = self._block(i := self._equation(equation))
        if not (L := block.Q.shape[1] - block.Z.shape[1]):
            raise NotApplicableError(
                f"Equation {self._labels[i]!r} is exactly identified, so there is nothing to test."
            )
        return i, block, L

    def _system_degree(self) -> int:
        self._require_instruments()
        moments = sum(X.shape[1] for X in self._run.plan.X or ())
        if not (df := moments - len(self._run.structure.constraints.free)):
            raise NotApplicableError(
                "The system is exactly identified, so there is nothing to test."
            )
        return df
