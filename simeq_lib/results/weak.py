"""Tests and confidence sets that hold however weak the instruments are."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from simeq_lib.arguments import check_level, is_among, is_real
from simeq_lib.arrays import beside
from simeq_lib.errors import NotApplicableError, SimeqError, listing
from simeq_lib.inference import inversion
from simeq_lib.inference.equation import ratios
from simeq_lib.inference.scores import score
from simeq_lib.results.hypothesis import ConfidenceSet, TestResult, chi2_test, f_test
from simeq_lib.results.strength import Strength, position

Values = float | Mapping[str, float]


class WeakInference(Strength):
    """Adds ``anderson_rubin``, ``conditional_lr`` and ``confidence_set`` to a fit."""

    def anderson_rubin(self, equation: str | None = None, value: Values = 0.0) -> TestResult:
        """Test the coefficients b of the endogenous regressors: do instruments explain y - Yb?

        ``value`` is one number for all of them, or a dict by regressor. With a classical covariance
        the test is an F, exact if the disturbances are normal and the instruments strictly
        exogenous. With a robust, HAC or cluster one it is a chi2 score test, valid in large
        samples. Coefficients left out of the dict are estimated by LIML; that test is
        conservative, and assumes homoskedasticity.
        """
        i, (y, Y, Q), names, K = self._first_stage(equation)
        given, null = _hypothesis(value, names)
        u = y - Y[:, list(given)] @ np.array([[b] for b in given.values()])
        others, name = np.delete(Y, list(given), axis=1), "Anderson-Rubin"
        if self._is_robust and not others.size:
            return chi2_test(name, score(self._meat, u, Q), Q.shape[1], null, self._caveat(i))
        q, left = Q.shape[1] - others.shape[1], self.nobs - K
        F = ratios(Q, beside([others, u]))[0] * left / q
        return f_test(name, F, (q, left), null, self._caveat(i, classical=True))

    def conditional_lr(self, equation: str | None = None, value: Values = 0.0) -> TestResult:
        """Test the coefficient of the one endogenous regressor by Moreira's conditional test.

        The p-value is conditional on a statistic for the instruments' strength, and comes from
        quadrature, not simulation. The test assumes homoskedasticity.
        """
        i, (y, Y, Q), names, K = self._first_stage(equation)
        _require_one(names)
        given, null = _hypothesis(value, names)
        least, most = (self.nobs - K) * ratios(Q, beside([Y, y]))
        statistic = max(float((self.nobs - K) * ratios(Q, y - Y * given[0])[0] - least), 0.0)
        pvalue = inversion.conditional_tail(statistic, max(most - statistic, 0), Q.shape[1])
        name, note = "Conditional likelihood ratio", self._caveat(i, classical=True)
        return TestResult(name, statistic, "CLR", Q.shape[1], pvalue, null, note)

    def confidence_set(
        self,
        equation: str | None = None,
        regressor: str | None = None,
        *,
        test: str = "anderson_rubin",
        level: float = 0.95,
    ) -> ConfidenceSet:
        """Return the values of an endogenous regressor's coefficient that a test accepts.

        ``test`` is ``"anderson_rubin"`` or ``"conditional_lr"``; those methods say what each
        assumes. The set may be an interval, two rays, the whole line or, for Anderson and Rubin's
        test, empty. With a robust covariance it can have more pieces.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> model = sq.Model("Q ~ P + D", endogenous=["P"], instruments=["F", "A"])
        >>> found = model.fit(sq.load("kmenta")).confidence_set()
        >>> [round(end, 4) for end in found.intervals[0]], 0 in found
        ([-0.4074, -0.0045], False)
        """
        if not is_among(test, ("anderson_rubin", "conditional_lr")):
            raise SimeqError(f"test must be 'anderson_rubin' or 'conditional_lr', not {test!r}.")
        i, (y, Y, Q), names, K = self._first_stage(equation)
        a, level, left = position(regressor, names), check_level(level), self.nobs - K
        W, q = beside([np.delete(Y, a, axis=1), Y[:, [a]], y]), Q.shape[1] - len(names) + 1
        if test == "conditional_lr":
            _require_one(names)
            least, most = left * ratios(Q, W)
            limit = inversion.conditional_limit(least, most, q, 1 - level)
        elif self._is_robust and len(names) == 1:
            self.anderson_rubin(equation)  # Refuses a singular covariance.
            pieces = inversion.score_set(self._meat, Q, W, special.chdtri(q, 1 - level))
            return ConfidenceSet(tuple(pieces), level, self._caveat(i))
        else:
            limit = q * special.fdtri(q, left, level)
        pieces = inversion.ratio_set(Q, W, limit / left)
        return ConfidenceSet(tuple(pieces), level, self._caveat(i, classical=True))


def _hypothesis(value: Values, names: list[str]) -> tuple[dict[int, float], str]:
    """Return the hypothesis by position, and in words."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(names, value)
    if not (given and all(map(is_real, given.values()))):
        raise SimeqError(f"value must be a finite number, or a dict of them, not {value!r}.")
    numbers = {position(name, names): float(b) for name, b in given.items()}
    return numbers, listing(f"the coefficient of {names[a]} is {b:g}" for a, b in numbers.items())


def _require_one(names: list[str]) -> None:
    if len(names) > 1:
        raise NotApplicableError(
            f"The conditional test is for one endogenous regressor, not {listing(names)}. "
            "Anderson and Rubin's test takes several, together or one at a time."
        )
