"""Measures of the instruments' strength."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simeq_lib.arguments import is_among
from simeq_lib.arrays import norms, outside
from simeq_lib.errors import NotApplicableError, SimeqError, listing, suggestion
from simeq_lib.inference.equation import Partialled, ratios
from simeq_lib.inference.scores import score, variance
from simeq_lib.results.hypothesis import TestResult, chi2_test, f_test
from simeq_lib.results.testing import Inference

#: Staiger and Stock's rule of thumb: a smaller F marks the instruments as weak.
WEAK = 10
_RANK = "the rank condition fails"


class Strength(Inference):
    """Adds the first-stage statistics to a fit.

    Their p-values are for instruments that fail altogether. Instruments can pass that test and
    still be weak, so judge an F by its size.
    """

    def partial_r2(self, equation: str | None = None) -> "pd.Series[float]":
        """Return the share of each endogenous regressor that the excluded instruments explain.

        Both are first freed of the equation's predetermined regressors.
        """
        _, (_, Y, Q), names, _ = self._first_stage(equation)
        return pd.Series((norms(Q.T @ Y) / norms(Y)) ** 2, names, name="partial_r2")

    def first_stage_f(
        self, equation: str | None = None, regressor: str | None = None
    ) -> TestResult:
        """Return the F of the excluded instruments in one endogenous regressor's first stage.

        It uses the fit's kind of covariance. With several endogenous regressors, name one; each F
        may then be large though the instruments are weak, so see ``cragg_donald``.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> model = sq.Model("Q ~ P + D", endogenous=["P"], instruments=["F", "A"])
        >>> model.fit(sq.load("kmenta")).first_stage_f()
        First-stage F for P: F(2, 16) = 88.0251, p = 0.0000
        Null: the excluded instruments do not move P
        """
        i, (_, Y, Q), names, K = self._first_stage(equation)
        a = position(regressor, names)
        null = f"the excluded instruments do not move {names[a]}"
        return self._exclusion(f"First-stage F for {names[a]}", Y[:, [a]], Q, K, null, i)

    def cragg_donald(self, equation: str | None = None) -> TestResult:
        """Return the least first-stage F of any combination of the endogenous regressors.

        It assumes homoskedasticity; ``kleibergen_paap`` does not.
        """
        i, (_, Y, Q), names, K = self._first_stage(equation)
        least, q = ratios(Q, Y)[0], Q.shape[1] - len(names) + 1
        F = least * (self.nobs - K) / q if least < 1e20 else np.nan
        note = self._caveat(i, classical=True)
        return _per_instrument(f_test("Cragg-Donald F", F, (q, self.nobs - K), _RANK, note), names)

    def kleibergen_paap(self, equation: str | None = None, form: str = "wald") -> TestResult:
        """Return Kleibergen and Paap's rank statistic, as a ``"wald"`` F or an ``"lm"`` chi2.

        It uses the fit's kind of covariance. With a classical one the F is Cragg and Donald's, and
        the LM form is T times the least squared canonical correlation.
        """
        if not is_among(form, ("wald", "lm")):
            raise SimeqError(f"form must be 'wald' or 'lm', not {form!r}.")
        i, parts, names, K = self._first_stage(equation)
        v, H = parts.weakest()
        if form == "wald":
            return _per_instrument(self._exclusion("Kleibergen-Paap F", v, H, K, _RANK, i), names)
        statistic = score(self._meat, v, H)
        return chi2_test("Kleibergen-Paap LM", statistic, H.shape[1], _RANK, self._caveat(i))

    def effective_f(self, equation: str | None = None) -> TestResult:
        """Return Montiel Olea and Pflueger's effective F, for one endogenous regressor.

        It is the first stage's explained sum of squares, over what noise alone would explain by
        the fit's kind of covariance. With a classical one it is the first-stage F. Otherwise the
        p-value is approximate: the numerator's degrees of freedom match two moments.
        """
        i, (_, Y, Q), names, K = self._first_stage(equation)
        if len(names) > 1:
            raise NotApplicableError(
                f"The effective F is for one endogenous regressor, not {listing(names)}. "
                "Use kleibergen_paap."
            )
        V, (factor, left) = variance(self._meat, outside(Q, Y), Q), self._small_sample(K)
        F, q = np.nan, 1.0
        if ratios(Q, Y)[0] < 1e20:
            F, q = factor * np.sum((Q.T @ Y) ** 2) / np.trace(V), 1 / np.sum((V / np.trace(V)) ** 2)
        null = f"the excluded instruments do not move {names[0]}"
        return f_test("Effective F", F, (round(float(q), 10), left), null, self._caveat(i))

    def _first_stage(self, equation: str | None) -> tuple[int, Partialled, list[str], int]:
        """Return an equation's number, its parts, its endogenous regressors' names, and K."""
        self._require_instruments()
        i = self._equation(equation)
        mine, endogenous = self._owner == i, self._endogenous
        if not (names := list(self._keys[mine & endogenous].get_level_values(1))):
            raise NotApplicableError(f"Equation {self._labels[i]!r} has no endogenous regressor.")
        block = self._block(i)
        return i, Partialled.of(block, endogenous[mine]), names, block.Q.shape[1]

    def _strength(self, label: str) -> TestResult:
        """Return the F that suits the equation and the covariance."""
        if not self._is_robust:
            return self.cragg_donald(label)
        several = self._endogenous[self._owner == self._equation(label)].sum() > 1
        return self.kleibergen_paap(label) if several else self.effective_f(label)

    def _weakness(self) -> list[str]:
        """Write the summary's note on weak instruments, if it needs one."""
        weak = []
        for label in self._run.structure.labels:
            try:
                test = self._strength(label)
            except NotApplicableError:
                continue
            if test.statistic < WEAK:
                aside = ", restrictions aside" * bool(test.note)
                weak.append(f"{label} ({test.name} = {test.statistic:.2f}{aside})")
        return [
            f"Weak instruments, by the rule of thumb F < {WEAK}: {listing(weak)}. Estimates may be "
            "biased and standard errors too small; see confidence_set()."
        ] * bool(weak)


def position(regressor: str | None, names: list[str]) -> int:
    """Find an endogenous regressor by name. If there is only one, it needs none."""
    if regressor is None and len(names) == 1:
        return 0
    if not is_among(regressor, names):
        raise SimeqError(
            f"Name one endogenous regressor, not {regressor!r}. {suggestion(regressor, names)}"
        )
    return names.index(regressor)


def _per_instrument(test: TestResult, names: list[str]) -> TestResult:
    """Divide a rank statistic by the number of excluded instruments, as is usual, not by its df."""
    assert isinstance(test.df, tuple)
    scale = test.df[0] / (test.df[0] + len(names) - 1)
    return replace(test, statistic=test.statistic * scale, scale=scale)
