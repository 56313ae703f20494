"""Linear algebra modulo a prime. It is exact, so a rank needs no tolerance."""

import random
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from simeq_lib.errors import ModelError
from simeq_lib.language.linear import Weight

PRIME = 2**31 - 1
Residues: TypeAlias = NDArray[np.int64]


def residue(value: Weight) -> int:
    """Return the whole number that stands for a fraction."""
    if value.denominator % PRIME == 0 or (value and value.numerator % PRIME == 0):
        raise ModelError(f"The rank condition cannot use the weight {value}. Rescale the variable.")
    return value.numerator * pow(value.denominator, -1, PRIME) % PRIME


def draw(generator: random.Random, rows: int, columns: int) -> Residues:
    """Return a random matrix."""
    draws = np.frombuffer(generator.randbytes(4 * rows * columns), dtype="<u4")
    return draws.astype(np.int64).reshape(rows, columns) % PRIME


def echelon(A: Residues) -> tuple[Residues, list[int]]:
    """Return the reduced row echelon form and its pivot columns."""
    A, pivots = A.copy(), list[int]()
    for column in range(A.shape[1]):
        row = len(pivots)
        if row == len(A):
            break
        best = row + int(A[row:, column].argmax())
        if A[best, column]:
            lead = A[best] * pow(int(A[best, column]), -1, PRIME) % PRIME
            A[best] = A[row]
            A = (A - A[:, column, None] * lead) % PRIME
            A[row] = lead
            pivots.append(column)
    return A, pivots


def rank_of(A: Residues) -> int:
    """Count the independent columns."""
    return int(A.any()) if 1 in A.shape else len(echelon(A)[1])


def null_space(A: Residues) -> Residues:
    """Return columns that span the solutions of Ax = 0."""
    reduced, pivots = echelon(A)
    vectors = np.eye(A.shape[1], dtype=np.int64)
    vectors[pivots] = -reduced[: len(pivots)] % PRIME
    return np.delete(vectors, pivots, axis=1)
