"""The estimated structural form, and the reduced form derived from it."""

import pandas as pd

from simeq_lib.arrays import Array
from simeq_lib.errors import DataError
from simeq_lib.rank import invert
from simeq_lib.results.estimates import Estimates


class Forms(Estimates):
    """Adds ``structural_form`` and ``reduced_form`` to a fit."""

    def structural_form(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return B and Gamma of YB + X Gamma = U.

        Rows are variables. There is a column for each equation, then one for each identity.
        """
        structure = self._run.structure
        A = structure.matrix(self._delta)
        columns = pd.Index(
            structure.labels + [i.text for i in structure.identities], name="equation"
        )
        B, Gamma = (
            pd.DataFrame(A[list(rows)], structure.names(rows), columns)
            for rows in (structure.endogenous, structure.predetermined)
        )
        return B, Gamma

    def reduced_form(self) -> pd.DataFrame:
        """Return Pi = -Gamma B^-1, the reduced form that the estimated structure implies.

        A row is a predetermined variable, and a column the endogenous variable that it moves. The
        system must be complete. ``Model.fit_reduced_form`` estimates Pi without the structure.

        Examples
        --------
        >>> import simeq_lib as sq
        >>> model = sq.Model("C ~ Y + lag(C); I ~ Y; Y = C + I + G")
        >>> model.fit(sq.load("china"), "2sls").reduced_form().loc["G"].round(2).to_dict()
        {'C': 1.14, 'I': 1.46, 'Y': 3.6}
        """
        structure = self._run.structure
        B_inverse = self._B_inverse("The derived reduced form")
        Gamma = self.structural_form()[1]
        Pi = 0.0 - Gamma.to_numpy() @ B_inverse
        return pd.DataFrame(Pi, Gamma.index, structure.names(structure.endogenous))

    def _B_inverse(self, purpose: str) -> Array:
        """Invert B, or say why ``purpose`` cannot be served."""
        structure = self._run.structure
        structure.require_complete(purpose)
        rows = list(structure.endogenous)
        B = structure.matrix(self._delta)[rows]
        if (B_inverse := invert(B, self._run.factor.noise[rows])) is None:
            raise DataError(
                f"{purpose} does not exist: at these estimates B is singular, so the equations "
                "cannot be solved for the endogenous variables."
            )
        return B_inverse
