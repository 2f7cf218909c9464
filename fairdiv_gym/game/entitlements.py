"""What each agent is owed, in proportion to the others: exact, and scaled to a mean of 1."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Real
from typing import cast

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief

Entitlements = tuple[Fraction, ...]


def scaled(given: Iterable[Fraction]) -> Entitlements:
    listed = tuple(given)
    mean = sum(listed, Fraction(0)) / len(listed)
    return tuple(each / mean for each in listed)


def checked_entitlements(given: Sequence[object], names: Sequence[str] = ()) -> Entitlements:
    """Only their ratios count. Each is taken as a simple fraction, so that no scaling can move it by rounding."""
    numbers = []
    for k, each in enumerate(given):
        if isinstance(each, bool) or not isinstance(each, Real) or not 1e-300 < cast(float, each) < 1e300:
            is_blank = each is None or (isinstance(each, float) and math.isnan(each))
            raise InputError(
                f"The entitlement of {names[k] if names else f'agent {k}'} is {'missing' if is_blank else brief(each)}."
                "\nGive every agent a positive number, and leave out any who is owed nothing."
            )
        numbers.append(float(each))
    if max(numbers) > limits.ENTITLEMENT_RATIO * (1 + 1e-9) * min(numbers):
        raise InputError(
            f"The largest entitlement is {max(numbers) / min(numbers):,.0f} times the least, and the limit is "
            f"{limits.ENTITLEMENT_RATIO:,}.\nMerge the smallest agents, or leave them out."
        )
    return scaled(_simplest(each / min(numbers)) for each in numbers)


def _simplest(ratio: float) -> Fraction:
    simple = Fraction(ratio).limit_denominator(10**5)
    return simple if math.isclose(simple, ratio, rel_tol=1e-14) else Fraction(f"{ratio:.12g}")


def for_kernels(entitlements: np.ndarray) -> dict[str, np.ndarray | float]:
    """The fields of a game that follow from them. With equal entitlements, every one is 1."""
    return {
        "entitlements": entitlements,
        "per_entitlement": 1 / entitlements,
        "least_entitlement": float(entitlements.min()),
        "spread": math.sqrt(float((1 / entitlements).mean())),  # how much further than usual chance moves an envy
    }


def as_plain(entitlements: Entitlements | None) -> list[str] | None:
    """For a file."""
    return None if entitlements is None else list(map(str, entitlements))


def of_plain(stored: Iterable[str] | None) -> Entitlements | None:
    """Raises `ValueError`, `TypeError` or `InputError` for a damaged file's."""
    if not stored:
        return None
    try:
        numbers = list(map(Fraction, stored))
    except ZeroDivisionError:
        raise ValueError("an entitlement is no number") from None
    checked_entitlements(numbers)
    return scaled(numbers)
