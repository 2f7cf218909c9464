"""A linear program's optimal vertex in fractions, from the one that HiGHS finds in floats."""

from fractions import Fraction
from typing import Any

import numpy as np

ROUNDING = 1e-9  # what HiGHS gives as less than this is 0
_MOST_DENOMINATOR = 10**6


def simplest(number: float) -> Fraction:
    return Fraction(number).limit_denominator(_MOST_DENOMINATOR)


def made_exact(matrix: Any, totals: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """An array of fractions near the guess, with `matrix` × it = `totals`. Its zeros are those of the guess.

    The sparse matrix and the totals must hold simple fractions, as floats. If the equations have no solution, or leave
    an unknown free, that unknown is only rounded.
    """
    from scipy import sparse
    from sympy import QQ
    from sympy.polys.matrices import DomainMatrix

    unknowns = np.flatnonzero(np.abs(guess) > ROUNDING)[::-1]  # late moves first, which keeps the rows short
    augmented = sparse.hstack([matrix[:, unknowns], sparse.coo_array(totals[:, None])], format="coo")
    augmented.eliminate_zeros()
    exact = {number: QQ(*simplest(number).as_integer_ratio()) for number in np.unique(augmented.data).tolist()}
    rows: dict[int, dict[int, object]] = {}
    for row, column, number in zip(*(each.tolist() for each in (*augmented.coords, augmented.data)), strict=True):
        rows.setdefault(row, {})[column] = exact[number]
    reduced, pivots = DomainMatrix(rows, augmented.shape, QQ).rref(method="GJ")

    found = [*map(simplest, guess[unknowns].tolist()), Fraction(-1)]
    if len(unknowns) not in pivots:
        for row, entries in reduced.to_dod().items():
            others = (
                Fraction(int(x.numerator), int(x.denominator)) * found[k]
                for k, x in entries.items()
                if k != pivots[row]
            )
            found[pivots[row]] = -sum(others, Fraction(0))
    solution = np.full(len(guess), Fraction(0), object)
    solution[unknowns] = found[:-1]
    return solution
