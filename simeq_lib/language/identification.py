"""The order condition and the generic rank condition.

The rank condition asks whether the systematic part of an equation's regressors, ``X Pi_i``, has
full column rank. Entries of ``Pi`` are rational functions of the coefficients, so that rank is the
same for almost all their values, and one random point reveals it. The arithmetic is done modulo a
large prime: it is exact, and needs no tolerance. An unlucky point can only understate a rank, with
a chance of the order of the number of coefficients divided by the prime.
"""

import random
from typing import NamedTuple

import numpy as np

from simeq_lib.errors import IdentificationError, ModelError, count, listing
from simeq_lib.language.modular import PRIME, Residues, draw, echelon, null_space, rank_of, residue
from simeq_lib.language.structure import Equation, Structure


class Verdict(NamedTuple):
    """What is known of one equation before any data are seen."""

    coefficients: int
    instruments: int
    rank: int
    degree: int
    status: str
    reason: str


def identify(structure: Structure) -> list[Verdict]:
    """Judge each equation, using identities and restrictions."""
    if structure.shortfall < 0:
        structure.require_complete("Identification")
    generator = random.Random(0)
    Pi = _generic_reduced_form(structure, generator)
    equations, touched = structure.equations, structure.constraints.touched
    tied = [i for i, span in enumerate(structure.spans) if touched.intersection(span)]
    found = _ranks_together(structure, tied, Pi, generator) if tied else {}
    for i in set(range(len(equations))) - set(tied):
        rank = _rank_alone(structure, equations[i], Pi)
        found[i] = rank, len(equations[i].X) - rank
    return [_verdict(structure, e, *found[i], i in tied) for i, e in enumerate(equations)]


def require_identified(structure: Structure) -> None:
    """Refuse a model with an unidentified equation, naming each."""
    if is_evidently_identified(structure):
        return
    faults = [
        f"Equation {label!r} is not identified: {verdict.reason}."
        for label, verdict in zip(structure.labels, identify(structure), strict=True)
        if verdict.status == "unidentified"
    ]
    if faults:
        raise IdentificationError(
            " ".join(faults) + " It needs a predetermined variable that it leaves out and that "
            "moves its endogenous regressors, or a restriction. See Model.identify()."
        )


def is_evidently_identified(structure: Structure) -> bool:
    """Whether the pattern of zeros alone proves the rank condition. If not, it may still hold.

    An equation is identified if the others are linearly independent in the columns that it leaves
    out. B must be regular too, and it is almost always so if it is when all coefficients are zero.
    """
    equations = structure.equations
    if structure.shortfall or structure.constraints.rows:
        return False
    sums = [sum(1 << j for j in identity.weights) for identity in structure.identities]
    rows = [sum(1 << j for j in (e.y, *e.Z)) for e in equations] + sums
    B = [row >> structure.endogenous[0] for row in [1 << e.y for e in equations] + sums]
    return _is_triangular(B) and all(
        len(e.X) >= len(e.Z)
        and _is_triangular([row & ~rows[i] for row in rows[:i] + rows[i + 1 :]])
        for i, e in enumerate(equations)
    )


def _is_triangular(rows: list[int]) -> bool:
    """Set aside, over and over, each row that has a column to itself. Say whether all go.

    Such a row is no combination of the rest. The bits of a row mark its nonzero entries.
    """
    while rows:
        used = shared = 0
        for row in rows:
            shared |= used & row
            used |= row
        if used == shared:
            return False
        rows = [row for row in rows if not row & ~shared]
    return True


def _verdict(structure: Structure, e: Equation, rank: int, degree: int, tied: bool) -> Verdict:
    n, K = len(e.Z), len(e.X)
    if rank == n:
        return Verdict(n, K, rank, degree, "over" if degree else "exact", "")
    inside = structure.names([j for j in e.Z if j in structure.endogenous])
    tally = f"{count(len(inside), 'endogenous regressor')} ({listing(inside)})"
    if tied:
        reason = (
            f"the rank condition fails, since its instruments and the restrictions leave "
            f"{count(n - rank, 'combination')} of its coefficients free"
        )
    elif n > K:
        excluded = count(K - n + len(inside), "excluded instrument")
        reason = f"the order condition fails, with {excluded} for {tally}"
    else:
        reason = (
            f"the rank condition fails, since its excluded instruments move its {tally} in "
            f"{count(rank - n + len(inside), 'independent direction')}"
        )
    return Verdict(n, K, rank, degree, "unidentified", reason)


def _generic_reduced_form(structure: Structure, generator: random.Random) -> Residues:
    """Express every column in the predetermined ones, at random admissible coefficients."""
    constraints, m = structure.constraints, len(structure.columns)
    delta = [*draw(generator, 1, constraints.n)[0].tolist(), 1]
    for a, solved in constraints.rows.items():
        delta[a] = sum(residue(weight) * delta[b] for b, weight in solved.items()) % PRIME
    G, first = len(structure.endogenous), structure.endogenous[0]
    # An equation that the model leaves unwritten is unrestricted.
    rows = draw(generator, G, m)
    rows[: G - structure.shortfall] = 0
    for row, e, span in zip(rows, structure.equations, structure.spans, strict=False):
        row[[e.y, *e.Z]] = [PRIME - 1, *delta[span.start : span.stop]]
    for row, identity in zip(rows[len(structure.equations) :], structure.identities, strict=False):
        row[list(identity.weights)] = [residue(w) for w in identity.weights.values()]
    reduced, pivots = echelon(rows[:, [*structure.endogenous, *structure.predetermined]])
    if stuck := [first + g for g in range(G) if g not in pivots]:
        raise ModelError(
            f"The equations cannot be solved for {listing(structure.names(stuck))}, whatever their "
            "coefficients. Look for an identity that repeats others, or for two equations "
            "that determine the same variable while another is left out."
        )
    Pi = np.zeros((len(structure.predetermined), m), dtype=np.int64)
    Pi[range(len(Pi)), structure.predetermined] = 1
    Pi[:, first:] = -reduced[:, G:].T % PRIME
    return Pi


def _rank_alone(structure: Structure, e: Equation, Pi: Residues) -> int:
    inside = [j for j in e.Z if j >= structure.endogenous[0]]
    included = set(e.Z)
    excluded = [row for row, j in enumerate(structure.predetermined) if j not in included]
    rank = len(e.Z) - len(inside) + (rank_of(Pi[:, inside][excluded]) if inside else 0)
    # A shorter list of instruments is, generically, correlated with all the others.
    return min(rank, len(e.X))


def _ranks_together(
    structure: Structure, tied: list[int], Pi: Residues, generator: random.Random
) -> dict[int, tuple[int, int]]:
    """Stack the moment conditions of the restricted equations on the restrictions.

    A null vector of that matrix is a change of coefficients that no data could detect. A null
    vector of its transpose is a moment condition to spare.
    """
    constraints, spans = structure.constraints, structure.spans
    blocks = []
    for i in tied:
        e = structure.equations[i]
        moments = Pi[:, e.Z]
        if len(e.X) < len(Pi):
            mixed = draw(generator, len(e.X), len(Pi))[:, :, None] * moments % PRIME
            moments = mixed.sum(axis=1) % PRIME
        blocks.append(np.zeros((len(e.X), constraints.n + 1), dtype=np.int64))
        blocks[-1][:, spans[i]] = moments
    R = np.zeros((len(constraints.rows), constraints.n + 1), dtype=np.int64)
    for row, (a, solved) in zip(R, constraints.rows.items(), strict=True):
        row[[a, *solved]] = [PRIME - 1, *map(residue, solved.values())]
    stacked = np.vstack([*blocks, R])[:, [a for i in tied for a in spans[i]]]
    loose = np.split(null_space(stacked), np.cumsum([len(spans[i]) for i in tied]))
    spare = np.split(null_space(stacked.T), np.cumsum([len(block) for block in blocks]))
    return {i: (len(spans[i]) - rank_of(loose[b]), rank_of(spare[b])) for b, i in enumerate(tied)}
