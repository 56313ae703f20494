"""The tests that suit a fit, in one table."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from simeq_lib.errors import NotApplicableError
from simeq_lib.results.disturbances import Disturbances
from simeq_lib.results.hypothesis import TestResult
from simeq_lib.results.nested import Nested
from simeq_lib.results.overidentification import Overidentification
from simeq_lib.results.strength import WEAK
from simeq_lib.results.weak import WeakInference


class Diagnostics(Overidentification, Disturbances, Nested, WeakInference):
    """Adds every test, and ``diagnostics``, to a fit."""

    def diagnostics(self) -> pd.DataFrame:
        """Tabulate the tests that apply to this fit and are valid under its kind of covariance.

        For each equation: the instruments' strength, overidentification, endogeneity and, if the
        rows are dated, first-order autocorrelation. Then, under the label ``"(system)"``, the
        tests of all equations together. To learn why a test is missing, call its own method.

        Returns
        -------
        DataFrame
            Keyed by (equation, test), with columns ``statistic``, ``distribution`` (with its
            degrees of freedom), ``pvalue`` and ``null``.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> model = sq.Model("Q ~ P + D", endogenous=["P"], instruments=["F", "A"])
        >>> print(model.fit(sq.load("kmenta")).diagnostics().pvalue["Q", "Sargan"].round(3))
        0.084
        """
        labels, robust = self._run.structure.labels, self._is_robust
        classical = self.liml_ratio if self.method in ("liml", "fuller", "fiml") else self.sargan
        spare = self.hansen_j if robust else classical
        each = (self._judged_strength, spare, self.durbin_wu_hausman, self.autocorrelation)
        tests: list[tuple[str, Callable[[], TestResult]]] = [
            (label, partial(test, label)) for label in labels for test in each
        ]
        whole: list[Callable[[], TestResult]] = [self.likelihood_ratio]
        if self.method == "system_gmm":
            whole.append(self.hansen_j)
        elif len(labels) > 1 or self._run.structure.constraints.rows:
            whole.append(self.hansen_sargan)
        whole += [self.hausman] if robust else [self.hausman, self.breusch_pagan]
        rows = []
        for label, test in tests + [("(system)", test) for test in whole]:
            with suppress(NotApplicableError):
                t = test()
                null = f"{t.null}. {t.note}" if t.note else t.null
                rows.append((label, t.name, t.statistic, t._law, t.pvalue, null))
        columns = ["equation", "test", "statistic", "distribution", "pvalue", "null"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:2])

    def _judged_strength(self, label: str) -> TestResult:
        """A small p-value shows that instruments are relevant, not that they are strong."""
        test = self._strength(label)
        verdict = f"Weak, whatever the p-value: F < {WEAK}." * (test.statistic < WEAK)
        return replace(test, note=f"{verdict} {test.note}".strip())
