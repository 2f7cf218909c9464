"""A game as compiled code sees it. All of this follows from the declarations of its fields."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.game.entitlements import for_kernels
from fairdiv_gym.game.fields import (
    Field,
    a_size,
    a_sum_of_sizes,
    a_sum_of_values,
    between,
    by_agent,
    by_pair,
    fields_of,
)
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.structs import Own, struct_type


class _Summaries:
    """What follows from a `State`, and is kept up to date so that a compiled player need not work it out."""

    envy: Annotated[float, Field(a_sum_of_sizes)]  # the largest envy of any agent for any other, or 0
    utilities: Annotated[np.ndarray, Field(a_sum_of_values, by_agent, is_per_entitlement=True)]  # worth's diagonal


class _Books:
    """What the rules keep for the metrics. No player sees it."""

    best_bundle: Annotated[np.ndarray, Field(a_sum_of_values, by_agent)]  # the largest in each row of `worth`
    best_item: Annotated[np.ndarray, Field(a_size, by_pair)]  # [i, j]: i's value for the best good of j's, or 0
    # [i, j]: the largest v_i / v_j over j's goods, and over i's chores. [i, i] is infinite once a good that i values
    # has been discarded, since that is a trade at no cost.
    best_rate: Annotated[np.ndarray, Field(between(0, math.inf), by_pair)]
    worst_chore: Annotated[np.ndarray, Field(a_size, by_agent)]  # the largest cost among each agent's own items, or 0
    # With signed values: the goods' worth to their owners, and the chores' least costs.
    unwasted: Annotated[float, Field(a_sum_of_sizes)]


def _kept(*declaring: type) -> dict[str, Field]:
    """By their names in compiled code."""
    return {field.kept_as or name: field for each in declaring for name, field in fields_of(each).items()}


FIELDS = _kept(State, _Summaries, _Books)
FIRST_VALUES = {name: field.first for name, field in FIELDS.items() if field.first}  # all others start at 0


def game_memory(terms: Terms) -> dict[str, Own]:
    memory = {}
    for name, field in FIELDS.items():
        shape = field.shape(terms)
        if field.is_flat:
            shape = (math.prod(shape),)
        memory[name] = Own(shape, field.dtype)
    return memory


def game_constants(terms: Terms) -> dict[str, ArrayLike]:
    return {
        "n_agents": terms.n_agents,
        "horizon": terms.horizon,
        "is_weighted": int(terms.is_weighted),
        "eligibility": int(terms.eligibility),
        "discard": int(terms.discard),
        "lowest": float(terms.items.lowest),  # of a value
        "highest": float(terms.items.highest),
        "n_types": terms.n_types,
        **for_kernels(terms.weights),
    }


def check_ranges(fields: Mapping[str, np.ndarray], terms: Terms, t: int) -> None:
    """Of a game that has had t items. Raises `ValueError`."""
    for name, values in fields.items():
        lowest, highest = FIELDS[name].range(terms, t)
        if not np.all((values >= lowest) & (values <= highest)):
            raise ValueError(f"{name} is out of range")


_CONSTANTS = game_constants(Terms(2, 1))
GAME = struct_type(game_memory(Terms(2, 1)), _CONSTANTS)

# What each seat may know, and change.
_BLIND = (*_CONSTANTS, *_kept(BlindState))
_ALLOCATION = (*_CONSTANTS, *_kept(State, _Summaries))
NON_ADAPTIVE_VIEW = GAME.view(_BLIND, write=("item", "item_type", "advice"))
ADAPTIVE_VIEW = GAME.view(_ALLOCATION, write=("item", "item_type"))
ALLOCATOR_VIEW = GAME.view(_ALLOCATION)
