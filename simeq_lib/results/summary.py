"""The summary of one fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simeq_lib.errors import NotApplicableError, count, listing
from simeq_lib.results import conventions
from simeq_lib.results.diagnostics import Diagnostics
from simeq_lib.results.report import Panel, Report, number_format
from simeq_lib.results.statistics import Statistics
from simeq_lib.sample.periods import tells_time


class Summary(Statistics, Diagnostics):
    """Adds ``summary`` to a fit."""

    def summary(self, digits: int = 4) -> Report:
        """Tabulate the coefficients and measures of fit, with the conventions behind them.

        The report prints as text and displays as HTML. It has ``to_latex``, ``to_markdown`` and
        ``to_html``. A note flags an equation's instruments as weak if its F is under 10: the F of
        ``cragg_donald``, or with a robust, HAC or cluster covariance that of ``effective_f`` (one
        endogenous regressor) or ``kleibergen_paap`` (several).
        """
        run, write, statistics = self._run, number_format(digits), self.statistics
        letter = "t" if run.options.dof_correction else "z"
        error = "s.e. bound" if run.options.cov == "bound" else "std. error"
        header = ["", "estimate", error, letter, "p-value", "95% lower", "95% upper"]
        numbers = np.c_[self._delta, self._errors, self._ratios, self.pvalues, self.conf_int()]
        rows = [
            [term, write(b), write(se), f"{t:.2f}", _tail(p), write(low), write(high)]
            if se > 0
            else [term, write(b), "fixed" if se == 0 else "none", "", "", "", ""]
            for (_, term), (b, se, t, p, low, high) in zip(run.structure.keys, numbers, strict=True)
        ]
        tables = [
            Panel(
                _caption(e.label, run.structure.columns[e.y].name), header, rows[s.start : s.stop]
            )
            for e, s in zip(run.structure.equations, run.structure.spans, strict=True)
        ]
        shown = {"r2": "R-squared", "s": "s", "ssr": "SSR"}
        if run.sample.periods is not None or tells_time(run.sample.index.to_series()):
            shown["durbin_watson"] = "Durbin-Watson"
        measures: dict[str, Any] = {name: statistics[key] for key, name in shown.items()}
        measures |= {name: getattr(self, name) for name in ("k", "kappa") if hasattr(self, name)}
        lines = zip(run.structure.labels, *measures.values(), strict=True)
        tables.append(Panel("", ["", *measures], [[e, *map(write, row)] for e, *row in lines]))

        notes = [conventions.inference(run), *conventions.weighting(run), *conventions.roles(run)]
        if run.structure.constraints.rows:
            notes += [f"Restriction: {r.text}." for r in self._spec.restrictions]
        notes += [*self._criterion(), *self._weakness()]
        if (statistics["r2"] < -1e-9).any():
            notes.append(
                "A negative R-squared is no error: only unrestricted OLS minimises the sum of "
                "squared residuals, and other methods may leave more than the mean does."
            )
        if bare := [e.label for e in run.structure.equations if 0 not in e.Z]:
            notes.append(
                f"With no intercept, R-squared is about zero, not the mean: {listing(bare)}."
            )
        return Report(self._headline(), tuple(tables), (*notes, *self.notes))

    def _headline(self) -> str:
        run, index = self._run, self._run.sample.index
        span = f", {index[0]} to {index[-1]}" if run.sample.periods is not None else ""
        text = f"{conventions.title(run)}: {count(self.nobs, 'row')}{span}"
        return "NOT CONVERGED. " * (not self.converged) + text

    def _criterion(self) -> list[str]:
        """Report what the method optimised, and how the iteration went."""
        lines = []
        if self.method == "fiml":
            lines.append(f"Log-likelihood: {self.loglik:.4f}.")
        if self.converged and (self.method == "fiml" or self._run.options.iterate):
            goal = " to a local maximum" * (self.method == "fiml")
            lines.append(f"Converged{goal} in {count(self.iterations, 'iteration')}.")
        labels = self._run.structure.labels
        tested: dict[str, Sequence[str | None]] = {"gmm": labels, "system_gmm": [None]}
        for label in tested.get(self.method, ()):
            try:
                J = self.hansen_j(label)
            except NotApplicableError:
                continue
            subject = label or "the system"
            lines.append(f"J for {subject}: {J.statistic:.4f} on {J.df} df, p = {J.pvalue:.4f}.")
        return lines


def _tail(p: float) -> str:
    return f"{p:.4f}" if p >= 0.0001 else "<0.0001"


def _caption(label: str, left: str) -> str:
    return f"Equation for {left}" if label == left else f"{label}: equation for {left}"
