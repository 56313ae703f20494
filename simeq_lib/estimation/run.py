"""Run a method on a sample, with every check that comes before and after."""

from dataclasses import dataclass

import numpy as np

from simeq_lib.errors import DataError, Note, count, listing
from simeq_lib.estimation import guards
from simeq_lib.estimation.instruments import choose_instruments
from simeq_lib.estimation.options import Options
from simeq_lib.estimation.plan import Plan, make_plan
from simeq_lib.estimation.remarks import remarks
from simeq_lib.estimation.settings import make_settings, with_bandwidth
from simeq_lib.estimators.gmm import SingularWeightError
from simeq_lib.estimators.problem import Estimate, Outcome, Problem
from simeq_lib.factor import Factor
from simeq_lib.language.structure import Structure
from simeq_lib.sample.rows import Sample

_STOPPED = {
    Outcome.EXHAUSTED: "it was still moving. Raise max_iterations",
    Outcome.FLAT: "the likelihood is flat in some direction, so the data do not pin down the "
    "coefficients. Look for weak instruments",
    Outcome.RUNAWAY: "the likelihood keeps rising as coefficients grow without bound. Look for "
    "weak instruments, or put another variable on the left",
    Outcome.SINGULAR: "the likelihood keeps rising as the residuals become linearly dependent. "
    "There may be too few rows for so many variables, or the instruments may be weak",
}


@dataclass(frozen=True)
class Run:
    """Everything that went into a fit and came out of it, as arrays."""

    options: Options
    sample: Sample
    factor: Factor
    plan: Plan
    estimate: Estimate
    groups: tuple[list[int], ...] | None
    notes: tuple[Note, ...]

    @property
    def structure(self) -> Structure:
        """The model's columns and their roles."""
        return self.sample.structure

    @property
    def problem(self) -> Problem:
        """The arrays that the estimator saw."""
        return self.plan.problem(self.factor.R)

    @property
    def failure(self) -> str:
        """Why the iteration stopped short, or an empty string."""
        outcome = Outcome(int(self.estimate.outcome))
        if outcome is Outcome.CONVERGED:
            return ""
        return (
            f"{self.options.name} did not converge: after "
            f"{count(int(self.estimate.iterations), 'iteration')} {_STOPPED[outcome]}. "
            "The numbers shown are those of the last iteration, not estimates."
        )


def prepare(sample: Sample, factor: Factor, options: Options) -> tuple[Plan, Problem, list[Note]]:
    """Lay out the problem, and refuse it if these data cannot support the method."""
    structure, method = sample.structure, options.method
    guards.check_model(structure, options)
    guards.require_rows(structure, len(sample.table), len(sample.lost))
    X, notes = None, list[Note]()
    if method.instrumental:
        X, notes = choose_instruments(structure, factor, options.components)
    plan = make_plan(structure, factor, X, complete=method.complete)
    problem = plan.problem(factor.R)
    notes += guards.check_equations(structure, factor, plan, problem, options.name)
    if options.name == "comb2":
        guards.require_overidentified(structure, problem)
    if options.name in ("liml", "fuller", "comb2", "comb3"):
        guards.require_unexplained(structure, factor, plan, problem)
    if method.exact:
        guards.require_exact(structure, problem, options.name)
    return plan, problem, notes


def run(sample: Sample, options: Options, factor: Factor | None = None) -> Run:
    """Estimate. Give the sample's factor if it has been computed already."""
    factor = factor or Factor.of(sample.table, sample.precision)
    plan, problem, notes = prepare(sample, factor, options)
    options, labels = with_bandwidth(options, plan.T), sample.structure.labels
    settings = make_settings(options, sample, factor, plan)
    if options.method.joint and settings.sigma is None:
        settings = guards.watching_sigma(settings, sample.structure, factor, plan, problem)
    try:
        with np.errstate(all="ignore"):
            estimate = options.method.run(problem, settings)
        if not np.isfinite(estimate.delta).all():
            raise np.linalg.LinAlgError
    except SingularWeightError as error:
        raise DataError(
            f"GMM has no weight for {listing(repr(labels[i]) for i in error.equations)}: the "
            "covariance of the moment conditions is singular. There may be more conditions than "
            "rows or clusters, or a dummy for a single row. Use fewer instruments, or '2sls' or "
            "'3sls' with this cov."
        ) from None
    except np.linalg.LinAlgError:
        raise DataError(
            f"The estimating equations of {options.name} are singular on these data"
            + " at the given start." * (options.start is not None)
            + ". Try '2sls' to see which equation is ill determined." * (options.start is None)
        ) from None
    notes += remarks(sample.structure, options, plan, problem, estimate)
    return Run(options, sample, factor, plan, estimate, settings.groups, (*sample.notes, *notes))
