"""Fit a batch of replications: as one stack where possible, and otherwise one at a time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simeq_lib.arrays import Array, Mask, beside, norms
from simeq_lib.errors import DataError, Note, SimeqError
from simeq_lib.estimation.options import Options
from simeq_lib.estimation.plan import Plan
from simeq_lib.estimation.run import prepare, run
from simeq_lib.estimation.settings import make_settings, with_bandwidth
from simeq_lib.estimators.covariance import Classical
from simeq_lib.estimators.problem import Estimate, Outcome, Problem, Settings
from simeq_lib.experiments.process import Process
from simeq_lib.factor import Factor, factorise
from simeq_lib.results.estimates import standard_errors
from simeq_lib.sample.cells import LARGEST
from simeq_lib.sample.rows import Sample
from simeq_lib.solvers import orthonormalise
from simeq_lib.table import Table

_OVERFLOW = "The generated data are not finite, or are too large to use."
_STOPPED = {
    Outcome.EXHAUSTED: "Not converged: still moving after max_iterations.",
    Outcome.FLAT: "Not converged: the likelihood is flat in some direction.",
    Outcome.RUNAWAY: "Not converged: the coefficients grow without bound.",
    Outcome.SINGULAR: "Not converged: the residuals become linearly dependent.",
}


class Draws(NamedTuple):
    """One method's results, a row for each replication, and why some rows have none."""

    params: Array
    errors: Array
    reasons: dict[int, str]


@dataclass(frozen=True)
class Contender:
    """A method, set up for the process. Without ``settings`` it cannot run on a stack."""

    options: Options
    plan: Plan
    settings: Settings | None
    notes: tuple[Note, ...]


def pilot(process: Process) -> Factor:
    """Draw one typical data set, on which to check the methods and choose the centring."""
    values = replace(process, seed=0, sampler=None).values(0)
    if not np.abs(values).max() < LARGEST:
        raise DataError(f"{_OVERFLOW} With these coefficients the system is explosive.")
    return Factor.of(Table(values), process.sample.precision)


def enter(process: Process, factor: Factor, options: Options) -> Contender:
    """Make the checks that ``fit`` would, once for all replications."""
    sample = replace(process.sample, table=factor.table)
    if options.cov == "cluster" or options.time is not None:
        raise SimeqError(
            "A method in monte_carlo cannot honour cluster or time. The periods belong to the "
            "whole experiment: pass time= to monte_carlo."
        )
    if options.cov == "hac" and sample.periods is None:
        raise SimeqError("cov='hac' needs periods. Pass data= and time= to monte_carlo.")
    plan, _, notes = prepare(sample, factor, options)
    settings = make_settings(with_bandwidth(options, plan.T), sample, factor, plan)
    # Instruments that were chosen by looking at generated lags must be chosen afresh each time.
    chosen = process.feedback and (options.components or notes)
    stackable = isinstance(settings.meat, Classical) and not chosen
    return Contender(options, plan, settings if stackable else None, tuple(notes))


def replicate(
    process: Process, contenders: list[Contender], shift: Array, batch: range
) -> list[Draws]:
    """Generate a batch of data sets, and fit every method to each."""
    # Freeing one large block makes glibc keep its heap, and not fault it in afresh for each batch.
    # On Klein's model that saves a fifth to a third of the time. Elsewhere it does nothing.
    np.empty(3 * 2**20)
    D = process.sources(process.draw(batch))
    usable = np.abs(D).max(axis=(1, 2)) < LARGEST
    D[~usable] = 0
    R = _factors(process, D, shift)
    noise = process.sample.precision * norms(R + R[..., :1] * shift)
    results = []
    for contender in contenders:
        params, errors = np.full((2, len(batch), len(process.delta)), np.nan)
        reasons = dict.fromkeys(np.flatnonzero(~usable).tolist(), _OVERFLOW)
        waiting = usable.copy()
        groups = [np.flatnonzero(usable)] if contender.settings and usable.any() else []
        while groups:
            rows = groups.pop()
            try:
                with np.errstate(all="ignore"):
                    found, doubtful = _together(contender, R[rows], noise[rows])
            except np.linalg.LinAlgError:
                # One singular member stops a whole stack. Halving the stack isolates it.
                groups += np.array_split(rows, 2) if len(rows) > 1 else []
                continue
            params[rows], errors[rows], waiting[rows] = found.params, found.errors, doubtful
            reasons |= {int(rows[r]): why for r, why in found.reasons.items()}
        for r in np.flatnonzero(waiting).tolist():
            sample = replace(process.sample, table=Table(D[r] @ process.mixing))
            params[r], errors[r], why = _alone(contender, sample)
            reasons |= {r: why} if why else {}
        params[list(reasons)] = errors[list(reasons)] = np.nan
        results.append(Draws(params, errors, {batch[r]: reasons[r] for r in sorted(reasons)}))
    return results


def _factors(process: Process, D: Array, shift: Array) -> Array:
    """Factorise the centred data by way of D = [X, E], which has no columns for the identities."""
    K, mixing = len(process.Pi), process.mixing
    centre = np.r_[shift[:K], np.zeros(len(process.impact))]
    mixing[0] += centre @ mixing - shift
    return factorise(D, centre) @ mixing


def _together(contender: Contender, R: Array, noise: Array) -> tuple[Draws, Mask]:
    """Run the estimator on a stack of factors. Say which members need the checks of ``fit``."""
    plan, settings = contender.plan, contender.settings
    assert settings is not None
    if settings.start is not None:
        settings = replace(settings, start=np.repeat(settings.start[None], len(R), axis=0))
    problem = _problem(plan, R)
    estimate = contender.options.method.run(problem, settings)
    outcome = np.broadcast_to(estimate.outcome, len(R))
    reasons = {r: _STOPPED[Outcome(outcome[r])] for r in np.flatnonzero(outcome).tolist()}
    found = Draws(
        plan.coefficients(estimate.delta)[..., 0], standard_errors(plan, estimate), reasons
    )
    return found, ~_sound(contender, problem, estimate, noise) & (outcome == Outcome.CONVERGED)


def _problem(plan: Plan, R: Array) -> Problem:
    """Set up the problem. If the instruments are R's first columns, their basis is known."""
    X = plan.X
    if X is None or any(own is not X[0] for own in X) or np.tril(X[0], -1).any():
        return plan.problem(R)
    problem, instruments = replace(plan, X=None).problem(R), R @ X[0]
    Q = np.broadcast_to(np.eye(*instruments.shape[-2:]), instruments.shape)
    return replace(problem, blocks=tuple(b._replace(X=instruments, Q=Q) for b in problem.blocks))


def _sound(contender: Contender, problem: Problem, estimate: Estimate, noise: Array) -> Mask:
    """Say which members stay well clear of every kind of degeneracy that ``fit`` looks for."""
    plan, U = contender.plan, problem.residuals(estimate.delta)

    def floor(picker: Array) -> Array:
        return np.asarray(1e3 * noise @ np.abs(picker))

    lengths = norms(U)
    tests = [lengths > floor(beside(plan.y))]
    # A collinear regressor, or an irrelevant instrument, makes a standard error enormous.
    errors = np.sqrt(np.diagonal(estimate.cov, axis1=-2, axis2=-1) * problem.T)
    tests.append(~(errors * floor(beside(plan.Z)) > lengths[..., problem.owner]))
    distinct = {id(X): (X, block) for X, block in zip(plan.X or (), problem.blocks, strict=False)}
    tests += [np.abs(np.vecdot(b.Q.mT, b.X.mT)) > floor(X) for X, b in distinct.values()]
    if contender.options.method.joint and contender.options.sigma is None:
        tests.append(norms(orthonormalise(U / lengths[..., None, :])[1]) < 1e5)
    return np.asarray(np.hstack(tests).all(axis=-1))


def _alone(contender: Contender, sample: Sample) -> tuple[Array | float, Array | float, str]:
    """Fit one data set just as ``fit`` does."""
    try:
        done = run(sample, contender.options)
    except SimeqError as error:
        return np.nan, np.nan, str(error)
    plan, estimate = done.plan, done.estimate
    why = _STOPPED.get(Outcome(int(estimate.outcome)), "")
    return plan.coefficients(estimate.delta)[:, 0], standard_errors(plan, estimate), why
