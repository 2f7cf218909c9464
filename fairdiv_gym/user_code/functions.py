"""A user's function of information or advice. Each game gets its own copy, as it does of a player."""

from collections.abc import Callable
from typing import Self, cast

import numpy as np

from fairdiv_gym.game.knowledge import Advice, Information
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.user_code import copies
from fairdiv_gym.user_code.loading import Portable
from fairdiv_gym.user_code.snapshots import undone

_TRIAL_CALLS = 8


class UsersFunction(Portable):
    def __init__(self, function: Callable[..., object]) -> None:
        self.function = function

    def __call__(self, *arguments: object) -> object:
        return self.function(*arguments)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return type(self)(copies.for_a_batch(self.function))


def function_of(term: Information | Advice) -> Callable[..., object]:
    """As the user gave it."""
    return cast(UsersFunction, term.function).function


def own_terms_in(terms: Terms) -> list[Information | Advice]:
    """Those that are the user's functions."""
    return [term for term in (terms.information, terms.advice) if term and isinstance(term.function, UsersFunction)]


def check_copies_apart(term: Information | Advice, terms: Terms, variables: list[str]) -> None:
    """For a function that changes these variables outside itself. A copy must answer the same after another has run."""
    shape: tuple[int, ...]
    if isinstance(term, Information):
        shape = (terms.n_agents,)
    else:
        shape = (terms.n_agents, terms.horizon)

    def answers() -> list[np.ndarray]:
        twin = term.for_a_game()
        rng = np.random.default_rng(0)
        return [twin.call(terms.items.spread(rng.random(shape)), rng, "a trial") for _ in range(_TRIAL_CALLS)]

    with undone(function_of(term)):
        first = answers()
        second = answers()
    if not all(map(np.array_equal, first, second)):
        raise term.fault(
            f"keeps notes in {' and '.join(variables)}, which all games share",
            "a trial",
            "Write it as a class with a method __call__, keep its notes on self, and draw from its argument rng.",
        )
