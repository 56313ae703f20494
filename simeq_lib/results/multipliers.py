"""The object that ``Fit.multipliers`` returns."""

from dataclasses import dataclass

import pandas as pd

from simeq_lib.errors import (
    NotOfferedError,
)


@dataclass(frozen=True, eq=False, repr=False)
class Multipliers:
    """The effects of a unit change in each exogenous series on each endogenous term.

    Each table has the columns ``estimate`` and ``std_error``, and rows keyed by (exogenous,
    endogenous), then by horizon if it has one. A fit with no covariance gives no ``std_error``.
    """

    _interim: pd.DataFrame
    _cumulative: pd.DataFrame
    _long_run: pd.DataFrame | str

    @property
    def impact(self) -> pd.DataFrame:
        """The effect in the period of the change."""
        return pd.DataFrame(self._interim.xs(0, level="horizon")).copy()

    @property
    def interim(self) -> pd.DataFrame:
        """The effect, so many periods later, of a change that lasts one period."""
        return self._interim.copy()

    @property
    def cumulative(self) -> pd.DataFrame:
        """The running sum of the interim multipliers, or the effect of a change that is kept up."""
        return self._cumulative.copy()

    @property
    def long_run(self) -> pd.DataFrame:
        """The limit of the cumulative multipliers. For an unstable model this is an error."""
        if isinstance(self._long_run, str):
            raise NotOfferedError(self._long_run)
        return self._long_run.copy()

    def __repr__(self) -> str:
        horizon = self._cumulative.index[-1][-1]
        tables = {
            "impact": self.impact,
            f"cumulative to {horizon}": self._cumulative.xs(horizon, level="horizon"),
        }
        if isinstance(self._long_run, str):
            return f"{pd.concat(tables, axis=1).round(4).to_string()}\n{self._long_run}"
        return pd.concat(tables | {"long run": self._long_run}, axis=1).round(4).to_string()
