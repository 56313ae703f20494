"""The object that ``Model.fit`` returns."""

from simeq_lib.results.expansions import Expansions
from simeq_lib.results.simulation import Simulation
from simeq_lib.results.summary import Summary


class Fit(Summary, Simulation, Expansions):
    """An estimated model.

    A fit is immutable, and later changes to your frame do not reach it. It can be pickled to pass
    it between processes; a pickle is not for storage, and a later version of the library need not
    open it.
    """

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A fit cannot be changed. Fit the model again with other options.")

    def __repr__(self) -> str:
        return f"<Fit. {self._headline()}. See .summary()>"
