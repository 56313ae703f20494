"""The summary of one fit, and several fits side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simeq_lib.arguments import check_flag
from simeq_lib.errors import NotApplicableError, SimeqError, count, listing
from simeq_lib.results import conventions
from simeq_lib.results.diagnostics import Diagnostics
from simeq_lib.results.estimates import Estimates
from simeq_lib.results.report import Report, Table, number_format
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
            Table(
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
        tables.append(Table("", ["", *measures], [[e, *map(write, row)] for e, *row in lines]))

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


def compare(fits: Mapping[str, Estimates], *, digits: int = 4, std_errors: bool = True) -> Report:
    """Put fits side by side, a column for each.

    Parameters
    ----------
    fits
        Column headings and their fits. The models may differ; a term that a fit lacks is blank.
    digits
        Decimals to show.
    std_errors
        Whether to put standard errors, in parentheses, under the estimates.

    Returns
    -------
    Report
        Prints as text and displays as HTML; has ``to_latex``, ``to_markdown`` and ``to_html``.

    Examples
    --------
    >>> import simeq_lib as sq
    >>> model = sq.Model("Q ~ P + D", endogenous=["P"], instruments=["F", "A"])
    >>> fits = {name: model.fit(sq.load("kmenta"), name) for name in ("2sls", "liml")}
    >>> sq.compare(fits, digits=3, std_errors=False)
    equation    term      2sls    liml
    ----------  ------  ------  ------
    Q           const   94.633  93.619
                P       -0.244  -0.230
                D        0.314   0.310
    rows                    20      20
    """
    if not (
        isinstance(fits, Mapping) and fits and all(isinstance(f, Estimates) for f in fits.values())
    ):
        raise SimeqError("compare takes a dict of fits, as in compare({'2SLS': a, '3SLS': b}).")
    check_flag("std_errors", std_errors)
    write = number_format(digits)
    columns = [
        dict(zip(f._run.structure.keys, zip(f._delta, f._errors, strict=True), strict=True))
        for f in fits.values()
    ]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = []
    for label in dict.fromkeys(label for label, _ in keys):
        for place, key in enumerate(key for key in keys if key[0] == label):
            cells = [column.get(key) for column in columns]
            rows.append([label * (place == 0), key[1], *(write(c[0]) if c else "" for c in cells)])
            if std_errors:
                rows.append(["", "", *(f"({write(c[1]) or 'none'})" if c else "" for c in cells)])
    rows.append(["rows", "", *(str(fit.nobs) for fit in fits.values())])

    headings: dict[str, list[str]] = {}
    for name, fit in fits.items():
        remarks = [conventions.inference(fit._run)] * bool(std_errors) + [fit._run.failure]
        for remark in filter(None, remarks + [n.text for n in fit._run.notes if n.urgent]):
            headings.setdefault(remark, []).append(str(name))
    notes = [f"{listing(names, 99)}. {remark}" for remark, names in headings.items()]
    return Report("", (Table("", ["equation", "term", *map(str, fits)], rows, 2),), tuple(notes))
