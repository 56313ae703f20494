"""Notes on an estimate that was made, but should be read with care."""

import math

import numpy as np

from simeq_lib.arrays import Array, norms, triangle
from simeq_lib.errors import Note, listing
from simeq_lib.estimation.options import Options
from simeq_lib.estimation.plan import Plan
from simeq_lib.estimators.moments import first_step
from simeq_lib.estimators.problem import Estimate, Problem
from simeq_lib.language.structure import Structure


def remarks(
    structure: Structure, options: Options, plan: Plan, problem: Problem, estimate: Estimate
) -> list[Note]:
    """List what a reader of this estimate should know."""
    notes = [
        Note(f"'{text}' follows from the other restrictions.")
        for text in structure.constraints.redundant
    ]
    inside = [j for j in structure.endogenous if any(j in e.Z for e in structure.equations)]
    if inside and not options.method.instrumental:
        text = (
            f"{options.name.upper()} is inconsistent here, unless the endogenous regressors "
            f"({listing(structure.names(inside))}) are uncorrelated with the disturbances."
        )
        notes.append(Note(text))
    if options.method.instrumental and not inside:
        text = (
            "No regressor is endogenous, so each is its own instrument. If that is not meant, add "
            "the equation or identity that determines it, or name it in endogenous=."
        )
        notes.append(Note(text))
    weighted = options.method.joint and options.sigma is None
    if weighted and _least_eigenvalue_is_below(1e-3, problem.residuals(first_step(problem))):
        text = "Sigma is nearly singular. If the equations add up but for rounding, drop one."
        notes.append(Note(text, urgent=True))
    if (holes := np.isnan(estimate.cov.diagonal())).any():
        matrix = (
            "The Hessian is not negative"
            if options.cov == "hessian"
            else "With this k, Z'(I - kM)Z is not positive"
        )
        names = listing(repr(structure.labels[i]) for i in np.unique(problem.owner[holes]))
        notes.append(Note(f"{matrix} definite, so {names} has no standard errors.", urgent=True))
    if options.is_robust:
        notes += _vanishing_errors(structure, plan, problem, estimate)
    return notes


def _vanishing_errors(
    structure: Structure, plan: Plan, problem: Problem, estimate: Estimate
) -> list[Note]:
    """Warn of a sandwich with nothing in it, whose t-ratio is a quotient by rounding error."""
    # No classical variance is below sigma^2 / z'z.
    least = (norms(problem.residuals(estimate.delta))[problem.owner] / norms(problem.Z)) ** 2
    empty = np.diagonal(plan.covariance(estimate.cov)) < 1e-12 * least / plan.T
    keys = [structure.keys[a] for a in structure.constraints.free if empty[a]]
    text = (
        f"The standard error of {listing(f'{label}[{term}]' for label, term in keys)} is zero but "
        "for rounding, and means nothing: the estimate rests on single rows or clusters that are "
        "fitted exactly. Use cov='classical', or fewer dummies."
    )
    return [Note(text, urgent=True)] * bool(keys)


def _least_eigenvalue_is_below(limit: float, U: Array) -> bool:
    """Judge the correlation matrix of the columns. Its least eigenvalue exceeds det / e."""
    R = triangle(U / norms(U))
    if math.prod(R.diagonal().tolist()) ** 2 > math.e * limit:
        return False
    return bool(np.linalg.svd(R, compute_uv=False)[-1] ** 2 < limit)
