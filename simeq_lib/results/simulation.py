"""Simulations, forecasts and residuals on any data."""

from collections.abc import Hashable, Mapping
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simeq_lib.arguments import check_flag, check_level, is_among, is_real
from simeq_lib.arrays import Array, triangle
from simeq_lib.dynamics.system import System
from simeq_lib.errors import DataError, SimeqError, listing, suggestion
from simeq_lib.results import distributions
from simeq_lib.results.dynamics import Dynamics, require_finite
from simeq_lib.results.labels import ordered_index
from simeq_lib.sample import cells
from simeq_lib.sample.fresh import Rows, read_rows
from simeq_lib.sample.identities import check_identities
from simeq_lib.table import Table

AddFactors: TypeAlias = pd.DataFrame | Mapping[str, Any] | None

_BAND = ("forecast", "std_error", "lower", "upper")
_UNCERTAINTIES = ("both", "disturbances", "coefficients")


class Simulation(Dynamics):
    """Adds ``simulate``, ``forecast`` and ``residuals`` to a fit."""

    def simulate(
        self,
        data: pd.DataFrame,
        *,
        start: Hashable = None,
        end: Hashable = None,
        dynamic: bool = True,
        add_factors: AddFactors = None,
    ) -> pd.DataFrame:
        """Solve the model in each period. Nothing is drawn at random.

        For a scenario, change the exogenous columns of ``data`` and compare two runs. The result
        has a column for each endogenous term as written, so ``log(Y)`` stays in logs.

        Parameters
        ----------
        data
            The exogenous variables, and the lagged values to start from, with periods labelled as
            in the fit. Transforms and categories keep what they learned in the fit.
        start, end
            The labels of the first and last rows to solve. By default, all that can have lags.
        dynamic
            Feed the model its own earlier solutions. If false, take every lag from the data.
        add_factors
            Values for the disturbances, which are otherwise zero: a frame like ``residuals``, or a
            dict from an equation's label to a number (for every period) or to values by period.
            A period that is not listed gets zero, and one that is not solved is passed over.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> china = sq.load("china")
        >>> fit = sq.Model("C ~ Y + lag(C); I ~ Y; Y = C + I + G").fit(china)
        >>> more = china.assign(G=china["G"] + 1)
        >>> effect = fit.simulate(more, start=1995) - fit.simulate(china, start=1995)
        >>> effect["Y"].round(2).to_dict()
        {1995: 3.6, 1996: 5.22}
        """
        check_flag("dynamic", dynamic)
        system, rows = self._solved("A simulation", dynamic=dynamic), self._rows(data)
        span = rows.between(start, end, slice(rows.first, len(rows.labels)))
        y = self._solve(system, rows, span, add_factors)[:, system.endogenous]
        return pd.DataFrame(y, rows.labels[span], rows.structure.names(system.endogenous))

    def forecast(
        self,
        data: pd.DataFrame,
        *,
        start: Hashable = None,
        end: Hashable = None,
        level: float = 0.95,
        uncertainty: str = "both",
        add_factors: AddFactors = None,
    ) -> pd.DataFrame:
        """Return a dynamic simulation with standard errors and normal bands.

        The bands take the model, the exogenous values, the starting values and the add-factors as
        known. ``forecast["Y"]`` has the columns ``forecast``, ``std_error``, ``lower``, ``upper``.

        Parameters
        ----------
        data, end, add_factors
            As for ``simulate``. Future rows need only the exogenous variables.
        start
            By default, the row after the last in which an endogenous variable is observed.
        level
            The coverage of the band, for one variable in one period.
        uncertainty
            ``"disturbances"``: those of the forecast periods, serially uncorrelated and with the
            constant covariance ``sigma``, whatever the fit's ``cov``. ``"coefficients"``: the
            estimation error, by the delta method. ``"both"`` adds the two variances, which is
            right for periods outside the estimation sample.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> data = sq.load("china")
        >>> fit = sq.Model("C ~ Y + lag(C); I ~ Y; Y = C + I + G").fit(data)
        >>> data.loc[1997, "G"] = 10_000
        >>> fit.forecast(data)["Y"].loc[1997].round(-3).to_dict()
        {'forecast': 81000.0, 'std_error': 3000.0, 'lower': 76000.0, 'upper': 86000.0}
        """
        critical = distributions.critical(check_level(level), np.array(np.inf))
        if not is_among(uncertainty, _UNCERTAINTIES):
            hint = suggestion(uncertainty, _UNCERTAINTIES)
            raise SimeqError(f"There is no uncertainty={uncertainty!r}. {hint}")
        system, rows = self._solved("A forecast"), self._rows(data)
        if start is None and rows.future == len(rows.labels):
            raise DataError(
                f"Nothing is left to forecast: the last row, {rows.labels[-1]}, has endogenous "
                "values. Add rows that hold only the exogenous variables, or give start=."
            )
        span = rows.between(start, end, slice(max(rows.first, rows.future), len(rows.labels)))
        z = self._solve(system, rows, span, add_factors)
        y = z[:, system.endogenous]
        variance = np.zeros_like(y)
        with np.errstate(all="ignore"):
            if uncertainty != "coefficients":
                root = triangle(self._U / np.sqrt(self._divisors))
                variance += system.disturbance_variance(root, len(y))
            if uncertainty != "disturbances":
                if (part := self._coefficient_variance(system, z, system.propagate)) is None:
                    raise SimeqError(
                        f"This {self.method} fit has no covariance of its coefficients. Ask for "
                        "uncertainty='disturbances', or use simulate."
                    )
                variance += part
        error = np.sqrt(variance)
        require_finite(error)
        table = np.stack([y, error, y - critical * error, y + critical * error], axis=-1)
        keys = product(rows.structure.names(system.endogenous), _BAND)
        columns = ordered_index(list(keys), [None, None])
        return pd.DataFrame(table.reshape(len(y), -1), rows.labels[span], columns)

    def residuals(
        self, data: pd.DataFrame, *, start: Hashable = None, end: Hashable = None
    ) -> pd.DataFrame:
        """Return y - Z delta on any data, a column for each equation.

        As ``add_factors`` they make ``simulate`` return the data, as closely as the data satisfy
        the identities. The arguments are those of ``simulate``, but by default future rows are
        left out. The system need not be complete.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> china = sq.load("china")
        >>> fit = sq.Model("C ~ Y + lag(C); I ~ Y; Y = C + I + G").fit(china.loc[:1994])
        >>> late = fit.residuals(china, start=1995)
        >>> fit.simulate(china, start=1995, add_factors=late)["Y"].round().to_dict()
        {1995: 59405.0, 1996: 68498.0}
        """
        rows, structure = self._rows(data), self._run.structure
        span = rows.between(start, end, slice(rows.first, rows.future or len(rows.labels)))
        inside = [j for e in structure.equations for j in (e.y, *e.Z)]
        z = rows.take(span, np.isin(np.arange(len(structure.columns)), inside))
        values, labels = rows.values[span], rows.labels[span]
        for identity in structure.identities:
            known = np.flatnonzero(np.isfinite(values[:, list(identity.weights)]).all(axis=1))
            table = Table(np.nan_to_num(values[known], posinf=0, neginf=0))
            check_identities([identity], table, self._run.sample.precision, labels, known)
        A = structure.matrix(self._delta)[:, : len(structure.equations)]
        return pd.DataFrame(z @ A, labels, self._labels)

    def _rows(self, data: pd.DataFrame) -> Rows:
        return read_rows(self._run.sample, self._endogenous_names, data, self._run.options.time)

    def _solve(self, system: System, rows: Rows, span: slice, add_factors: AddFactors) -> Array:
        """Return all the columns of the model, with its solution in place of the data."""
        labels, gaps = rows.labels[span], np.flatnonzero(np.diff(rows.periods[span]) > 1)
        if len(system.feedback.lags) and gaps.size:
            raise DataError(
                f"The periods jump from {labels[gaps[0]]} to {labels[gaps[0] + 1]}, and the model "
                "must be solved in each. Add the rows between, or use start= and end=."
            )
        needed = np.zeros(rows.values[span].shape, dtype=bool)
        needed[:, rows.structure.used] = True
        needed[:, system.endogenous] = False
        for column, _, lag in zip(*system.feedback, strict=True):
            needed[lag:, column] = False
        with np.errstate(all="ignore"):
            z = system.solve(rows.take(span, needed), self._disturbances(add_factors, labels))
        require_finite(z)
        return z

    def _disturbances(self, add_factors: AddFactors, labels: "pd.Index[Any]") -> Array:
        u = np.zeros((len(labels), len(self._labels)))
        if not isinstance(add_factors, pd.DataFrame | Mapping | None):
            raise SimeqError(
                "add_factors takes a DataFrame with a column for each equation, or a dict such as "
                f"{{{self._labels[0]!r}: 1.5}}, not a {type(add_factors).__name__}."
            )
        for name, given in () if add_factors is None else add_factors.items():
            i, what = self._equation(str(name)), f"The add-factor of {name!r}"
            if is_real(given):
                given = pd.Series(given, labels)
            if not isinstance(given, pd.Series | Mapping):
                raise SimeqError(f"{what} must be a finite number, or a Series or dict by period.")
            series = pd.Series(given, name=name)
            values = cells.numbers(series)
            if not series.index.equals(labels):
                if not (series.index.is_unique and labels.is_unique):
                    raise DataError(f"{what} cannot be matched to the rows: labels repeat.")
                places = series.index.get_indexer(labels)
                if (places < 0).all():
                    raise DataError(
                        f"{what} is for {listing(series.index, 4)}, and none of these is among "
                        f"the rows to solve ({listing(labels, 4)})."
                    )
                values = np.where(places < 0, 0, values[places])
            if not np.isfinite(values).all():
                bad = listing(labels[~np.isfinite(values)], 4)
                raise DataError(f"{what} is missing or infinite in {bad}. Write 0 for none.")
            u[:, i] += values
        return u
