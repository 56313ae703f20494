"""What the tests of a fit share: its equations as arrays, its covariance, and their refusals."""

from dataclasses import replace

import numpy as np

from simeq_lib.arrays import Array, Mask, beside
from simeq_lib.errors import DataError, NotApplicableError
from simeq_lib.estimation.guards import check_residuals
from simeq_lib.estimation.settings import make_meat
from simeq_lib.estimators.covariance import Classical
from simeq_lib.estimators.moments import first_step
from simeq_lib.estimators.problem import Block, Problem
from simeq_lib.inference.scores import Meat, wald
from simeq_lib.language.identification import identify
from simeq_lib.language.restrictions import solve_restrictions
from simeq_lib.rank import first_dependence
from simeq_lib.results.estimates import Estimates
from simeq_lib.results.hypothesis import TestResult, f_test


class Inference(Estimates):
    """The private base of the classes that add tests to a fit."""

    @property
    def _is_robust(self) -> bool:
        return self._run.options.is_robust

    @property
    def _meat(self) -> Meat:
        run = self._run
        return (
            make_meat(run.options, run.sample, run.factor)
            if self._is_robust
            else Classical(self.nobs)
        )

    @property
    def _endogenous(self) -> Mask:
        """Mark the coefficients of endogenous regressors."""
        structure = self._run.structure
        return np.isin([j for e in structure.equations for j in e.Z], structure.endogenous)

    def _require_instruments(self) -> None:
        if self._run.plan.X is None:
            raise NotApplicableError(
                f"This test needs instruments, and {self.method} uses none. Fit by '2sls'."
            )

    def _block(self, i: int) -> Block:
        """Return an equation that can be estimated on its own, and leaves residuals."""
        run, structure = self._run, self._run.structure
        block, e = run.problem.blocks[i], structure.equations[i]
        if structure.constraints.rows and run.plan.X is not None:
            free = replace(structure, constraints=solve_restrictions((), structure.keys))
            moments = block.Q.T @ block.Z
            if identify(free)[i].reason or first_dependence(moments, run.factor.noise[list(e.Z)]):
                raise NotApplicableError(
                    f"Equation {e.label!r} is identified only through the restrictions, and this "
                    "test takes it on its own."
                )
        if first_dependence(beside([block.Z, block.y]), run.factor.noise[[*e.Z, e.y]]):
            raise NotApplicableError(f"Equation {e.label!r} fits without error: nothing to test.")
        return block

    def _system(self) -> Problem:
        """Return a system whose first-step residuals have a covariance that can be inverted."""
        run, problem = self._run, self._run.problem
        labels, U = run.structure.labels, problem.residuals(first_step(problem))
        noise = 100 * run.factor.noise[[e.y for e in run.structure.equations]]
        try:
            check_residuals(labels, U, noise, self.nobs, [range(len(labels))])
        except DataError as error:
            raise NotApplicableError(str(error)) from None
        return problem

    def _caveat(self, i: int | None = None, *, classical: bool = False) -> str:
        """Say what a test of equation i sets aside: the restrictions, or a robust covariance."""
        structure, notes = self._run.structure, []
        if classical and self._is_robust:
            notes.append("Assumes homoskedastic, uncorrelated rows, though the fit does not.")
        if i is not None and structure.constraints.touched.intersection(structure.spans[i]):
            notes.append("The model's restrictions are not imposed.")
        return " ".join(notes)

    def _small_sample(self, n: int) -> tuple[float, int]:
        """Return the factor for a Wald statistic in a regression on n columns, and the df left."""
        T, C = self.nobs, self._run.sample.cluster_count
        return ((T - n) / T, T - n) if C is None else ((T - n) / (T - 1) * (C - 1) / C, C - 1)

    def _exclusion(self, name: str, u: Array, H: Array, n: int, null: str, i: int) -> TestResult:
        """Test that H can be left out of a regression on n columns, the rest partialled out."""
        (factor, left), q = self._small_sample(n), H.shape[1]
        F = factor * wald(self._meat, u, H) / q
        return f_test(name, F, (q, left), null, self._caveat(i))
