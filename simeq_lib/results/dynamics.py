"""Roots, stability and multipliers."""

import warnings
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from simeq_lib.arguments import is_whole, strings
from simeq_lib.arrays import Array
from simeq_lib.dynamics.series import exogenous_series, find_feedback
from simeq_lib.dynamics.system import System, directions
from simeq_lib.errors import (
    ConvergenceWarning,
    ModelError,
    SimeqError,
    SimeqWarning,
    suggestion,
)
from simeq_lib.results.forms import Forms
from simeq_lib.results.labels import ordered_index
from simeq_lib.results.multipliers import Multipliers

MAX_HORIZON = 10_000
#: A root this close to the unit circle is on it, but for rounding.
_UNIT = 1 - 1e-9
_KEYS = ("exogenous", "endogenous", "horizon")
_SCENARIO = "Compare two runs of simulate instead."


class Dynamics(Forms):
    """Adds ``roots``, ``stable`` and ``multipliers`` to a fit."""

    def roots(self) -> "pd.Series[complex]":
        """Return the characteristic roots, largest in modulus first.

        They are the nonzero solutions of det(B_0 + B_1/z + B_2/z^2 + ...) = 0, where B_s holds the
        coefficients of the endogenous terms s periods back. A model without such lags has none.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> fit = sq.Model("C ~ Y + lag(C); I ~ Y; Y = C + I + G").fit(sq.load("china"))
        >>> fit.roots().abs().round(3).tolist(), fit.stable
        ([0.84], True)
        """
        return pd.Series(self._roots(self._solved("Finding the roots")), name="root")

    @property
    def stable(self) -> bool:
        """Whether every estimated root is inside the unit circle. This is not a test."""
        return bool((np.abs(self._roots(self._solved("Judging stability"))) < _UNIT).all())

    def multipliers(
        self, horizon: int = 10, *, exogenous: str | Iterable[str] | None = None
    ) -> Multipliers:
        """Return the impact, interim, cumulative and long-run multipliers.

        A series moves together with its lags. Units are those of the terms as written: from
        ``log(G)`` to ``log(Y)`` a multiplier is an elasticity. Standard errors come from ``cov``
        by the delta method, and are unreliable at long horizons when a root is near one.

        Parameters
        ----------
        horizon
            The last period after the change for which to give interim and cumulative multipliers.
        exogenous
            The series to change. By default all, with a warning for any variable that has no
            single multiplier: a categorical one, or one that enters in several forms.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> fit = sq.Model("C ~ Y + lag(C); I ~ Y; Y = C + I + G").fit(sq.load("china"))
        >>> fit.multipliers().long_run.loc[("G", "Y"), "estimate"].round(1).item()
        13.7
        """
        if not (is_whole(horizon, 0) and horizon <= MAX_HORIZON):
            raise SimeqError(
                f"horizon must be a whole number from 0 to {MAX_HORIZON}, not {horizon!r}."
            )
        system, structure = self._solved("Finding multipliers"), self._run.structure
        series, refused = exogenous_series(self._run.sample, self._endogenous_names)
        asked = strings(exogenous, "exogenous")
        names = list(dict.fromkeys(asked or series))
        for name in (name for name in names if name not in series):
            if name in refused:
                raise ModelError(f"{refused[name]} {_SCENARIO}")
            raise ModelError(f"{name!r} is not an exogenous series. {suggestion(name, series)}")
        reasons = " ".join([*refused.values(), _SCENARIO]) if refused else ""
        if not names:
            raise ModelError(reasons or "The model has no exogenous variable, so no multiplier.")
        if reasons and not asked:
            warnings.warn(reasons, SimeqWarning, stacklevel=2)

        pulse = np.zeros((len(names), horizon + 1, len(structure.columns)))
        level = np.zeros((len(names), len(structure.columns)))
        for a, name in enumerate(names):
            for column, lag in series[name].items():
                pulse[a, lag : lag + 1, column] = level[a, column] = 1
        levels: list[Any] = [names, structure.names(structure.endogenous), range(horizon + 1)]

        def table(z: Array, respond: Callable[[Array], Array]) -> pd.DataFrame:
            found = {"estimate": z[..., system.endogenous]}
            if (variance := self._coefficient_variance(system, z, respond)) is not None:
                found["std_error"] = np.sqrt(variance)
            require_finite(*found.values())
            index = ordered_index(list(product(*levels[: z.ndim])), _KEYS[: z.ndim])
            return pd.DataFrame({k: np.moveaxis(v, -1, 1).ravel() for k, v in found.items()}, index)

        largest = np.abs(self._roots(system)).max(initial=0)
        with np.errstate(all="ignore"):
            path = system.solve(pulse)
            return Multipliers(
                table(path, system.propagate),
                table(path.cumsum(axis=1), system.propagate),
                table(system.steady(level), system.settle)
                if largest < _UNIT
                else f"The model is unstable: its largest root has modulus {largest:.4f}. It has "
                "no long-run multiplier; the impact, interim and cumulative ones still exist.",
            )

    @property
    def _endogenous_names(self) -> set[str]:
        return {variable.name for variable in self._spec.endogenous}

    def _solved(self, purpose: str, *, dynamic: bool = True) -> System:
        """Solve the estimated structure. Unless ``dynamic``, lags are data like any other."""
        structure = self._run.structure
        B_inverse = self._B_inverse(purpose)
        Pi = 0.0 - structure.matrix(self._delta) @ B_inverse
        Pi[list(structure.endogenous)] = 0
        among = structure.used if dynamic else []
        feedback = find_feedback(self._spec, self._run.sample, among)
        if self._run.failure:
            warnings.warn(self._run.failure, ConvergenceWarning, stacklevel=3)
        G = len(structure.equations)
        return System(Pi, B_inverse[:G], list(structure.endogenous), feedback)

    def _roots(self, system: System) -> Any:
        sizes = self._run.sample.values[:, system.endogenous].std(axis=0)
        return system.roots(np.where(sizes > 0, sizes, 1))

    def _coefficient_variance(
        self, system: System, z: Array, respond: Callable[[Array], Array]
    ) -> Array | None:
        """Return the delta-method variance of the solution z, or None if there is no covariance.

        To first order, a change in the coefficients acts as a disturbance: the change times the
        regressors. ``respond`` traces its effect.
        """
        V = getattr(self, "_cov", None)
        if V is None or not np.isfinite(V).all():
            return None
        structure, variance = self._run.structure, np.zeros_like(z[..., system.endogenous])
        Z = z[..., [j for e in structure.equations for j in e.Z]]
        for change in directions(V):
            variance += respond(Z @ (change[:, None] * system.impulse[self._owner])) ** 2
        return variance


def require_finite(*paths: Array) -> None:
    """Refuse a path that has outgrown floating point."""
    if not all(np.isfinite(path).all() for path in paths):
        raise SimeqError("The path explodes until it overflows. Ask for fewer periods.")
