"""A model as numbered columns. A categorical term has become its dummies by now."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from simeq_lib.arrays import Array
from simeq_lib.errors import ModelError, count, listing
from simeq_lib.language.formula import MAX_COLUMNS
from simeq_lib.language.linear import Weight
from simeq_lib.language.restrictions import Constraints, solve_restrictions
from simeq_lib.language.specification import Specification
from simeq_lib.language.terms import INTERCEPT, Term


class Column(NamedTuple):
    """A column of numbers, and the term that made it."""

    name: str
    term: Term


#: Given terms that stand together, say which columns each of them makes.
Expander: TypeAlias = Callable[[Sequence[Term]], Mapping[Term, Sequence[Column]]]


class Equation(NamedTuple):
    """The column numbers of an equation's left-hand variable, regressors and instruments."""

    label: str
    y: int
    Z: tuple[int, ...]
    X: tuple[int, ...]


class Identity(NamedTuple):
    """An identity's text, and weights on columns that sum to zero."""

    text: str
    weights: Mapping[int, Weight]


def identity_weights(identities: Sequence[Identity], columns: int) -> Array:
    """Return a column of weights for each identity."""
    W = np.zeros((columns, len(identities)))
    for i, identity in enumerate(identities):
        for j, weight in identity.weights.items():
            W[j, i] = float(weight)
    return W


@dataclass(frozen=True)
class Structure:
    """The columns of a model, and the part that each plays.

    Column 0 is always the column of ones, though it counts as predetermined only if the model uses
    it. The predetermined columns come next, and the endogenous ones last.
    """

    columns: tuple[Column, ...]
    predetermined: tuple[int, ...]
    endogenous: tuple[int, ...]
    equations: tuple[Equation, ...]
    identities: tuple[Identity, ...]
    keys: tuple[tuple[str, str], ...]
    constraints: Constraints

    def names(self, columns: Sequence[int]) -> list[str]:
        """Name some columns."""
        return [self.columns[j].name for j in columns]

    @property
    def labels(self) -> list[str]:
        """The labels of the stochastic equations."""
        return [equation.label for equation in self.equations]

    @property
    def spans(self) -> list[range]:
        """Where each equation's coefficients lie in the stacked vector."""
        spans = [range(0)]
        for equation in self.equations:
            spans.append(range(spans[-1].stop, spans[-1].stop + len(equation.Z)))
        return spans[1:]

    @property
    def shortfall(self) -> int:
        """How many more endogenous variables there are than equations and identities."""
        return len(self.endogenous) - len(self.equations) - len(self.identities)

    def require_complete(self, purpose: str) -> None:
        """Refuse a system that cannot be solved, linearly, for its endogenous variables."""
        columns = [self.columns[j] for j in self.endogenous]
        if self.shortfall == 0:
            # Q and log(Q) are two terms, but two equations cannot set them separately.
            current = {v.name for c in columns for v in c.term.variables}
            if len(current) < len(columns):
                raise ModelError(
                    f"{purpose} needs as many endogenous variables as equations, but "
                    f"{listing(c.name for c in columns)} are made of only "
                    f"{listing(sorted(current))}. Write each variable in one form throughout, and "
                    "name any other that the model determines in endogenous=."
                )
            return
        tally = (
            f"it has {count(len(columns), 'endogenous term')} ({listing(c.name for c in columns)}) "
            f"and {count(len(columns) - self.shortfall, 'equation')}, counting identities"
        )
        if self.shortfall < 0:
            raise ModelError(
                f"The model has more equations than it has variables to determine: {tally}. "
                "If two equations share a left-hand side, say which right-hand variable they "
                "also determine, as in Model(..., endogenous=['P'])."
            )
        uses = [v for term in {column.term for column in columns} for v in term.variables]
        bent = [
            c.name
            for c in columns
            if not c.term.is_plain
            and any(uses.count(v) > 1 and not v.lag for v in c.term.variables)
        ]
        if bent:
            raise ModelError(
                f"{purpose} needs a system that is linear in its endogenous variables, and no "
                f"linear equation determines {listing(bent)}. Write each endogenous variable in "
                "one form throughout, or use a method such as '2sls' or '3sls'."
            )
        explained = {e.y for e in self.equations} | {next(iter(i.weights)) for i in self.identities}
        missing = self.names([j for j in self.endogenous if j not in explained])
        raise ModelError(
            f"{purpose} needs a complete system, but {tally}. Add {self.shortfall} more: "
            f"nothing has {listing(missing)} on its left-hand side."
        )


def one_column_each(terms: Sequence[Term]) -> dict[Term, Sequence[Column]]:
    """Expand terms without looking at data."""
    return {term: [Column(term.name, term)] for term in terms}


def build_structure(spec: Specification, expand: Expander | None = None) -> Structure:
    """Number the columns of a model. Without ``expand``, each term is one column."""
    plain = {term: Column(term.name, term) for term in spec.terms}

    def columns_of(terms: Sequence[Term], given: Sequence[Term] = ()) -> list[Column]:
        if expand is None or not terms:
            return [plain[term] for term in terms]
        made = expand(list(dict.fromkeys([*given, *terms])))
        return [column for term in terms for column in made[term]]

    def single(term: Term, text: str) -> Column:
        if expand is None:
            return plain[term]
        made = expand([term])[term]
        if [column.name for column in made] != [term.name]:
            raise ModelError(f"In '{text}': {term.name} must be one column of numbers.")
        return made[0]

    def exogenous(columns: Sequence[Column]) -> list[Column]:
        return [column for column in columns if not spec.is_endogenous(column.term)]

    def instruments(inside: Sequence[Column], listed: Sequence[Term]) -> list[Column]:
        given = [column.term for column in inside]
        return [*inside, *columns_of([term for term in listed if term not in given], given)]

    lefts = [single(e.left, e.text) for e in spec.equations]
    rights = [columns_of(e.right) for e in spec.equations]
    sums = [{single(t, i.text): w for t, w in i.weights.items()} for i in spec.identities]
    written = [*lefts, *(column for group in (*rights, *sums) for column in group)]
    common = instruments(exogenous(list(dict.fromkeys(written))), spec.outside)
    own = {
        e.label: instruments(exogenous(right), spec.own[e.label])
        for e, right in zip(spec.equations, rights, strict=True)
        if e.label in spec.own
    }

    ones = Column("const", INTERCEPT)
    predetermined = dict.fromkeys(chain(common, *own.values()))
    endogenous = dict.fromkeys(column for column in written if column not in predetermined)
    _check_names([*predetermined, *endogenous])
    number = {column: j for j, column in enumerate({ones: None} | predetermined | endogenous)}

    def numbered(columns: Iterable[Column]) -> tuple[int, ...]:
        return tuple(sorted([number[column] for column in columns]))

    shared = numbered(common)
    equations = tuple(
        Equation(
            e.label,
            number[left],
            tuple([number[column] for column in right]),
            numbered(own[e.label]) if e.label in own else shared,
        )
        for e, left, right in zip(spec.equations, lefts, rights, strict=True)
    )
    keys = tuple(
        (e.label, column.name)
        for e, right in zip(equations, rights, strict=True)
        for column in right
    )
    return Structure(
        tuple(number),
        numbered(predetermined),
        tuple(number[column] for column in endogenous),
        equations,
        tuple(
            Identity(identity.text, {number[column]: w for column, w in weights.items()})
            for identity, weights in zip(spec.identities, sums, strict=True)
        ),
        keys,
        solve_restrictions(spec.restrictions, keys),
    )


def _check_names(columns: Sequence[Column]) -> None:
    if len(columns) > MAX_COLUMNS:
        raise ModelError(f"The model has {len(columns)} columns; the limit is {MAX_COLUMNS}.")
    seen = set()
    for column in columns:
        if column.name in seen:
            hint = " The intercept is added for you, as 'const'." * (column.name == "const")
            raise ModelError(
                f"Two different terms would both be called {column.name!r}.{hint} "
                "Remove or rename the data column of that name."
            )
        seen.add(column.name)
