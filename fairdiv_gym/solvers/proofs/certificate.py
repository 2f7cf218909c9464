"""What the two sides' certificates share. Each is checked when it is made, and says only what the check found."""

import json
import pickle
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import ClassVar, Self

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.game.entitlements import of_plain
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.solvers.proofs.checker import Game, OversizedError, Theorem, WrongProofError, check

OBJECTIVES_IN_WORDS = {"ef1": "envy beyond EF1", "breach": "chance of a breach of EF1"}  # the others go by their names


def kind_of(game: Game) -> Kind:
    return Kind.of_range(float(min(game.numbers)), float(max(game.numbers)))


def scale_of(game: Game) -> Fraction:
    """What its numbers are divided by in play, to be at most 1 in size."""
    return max(Fraction(1), *map(abs, game.numbers))


def terms_of(game: Game, horizon: int) -> Terms:
    terms = Terms(game.agents, horizon, kind=kind_of(game), eligibility=game.eligibility, discard=game.discard)
    return terms.entitled(of_plain(list(map(str, game.entitlements))))


def _listed(numbers: Iterable[Fraction]) -> str:
    return ", ".join(map(str, numbers))


def items_in_words(game: Game, as_costs: bool = False) -> str:
    sign = -1 if as_costs else 1
    if game.totals:
        return f"whole {'costs' if game.totals < 0 else 'values'} that sum to {abs(game.totals)} for each"
    if game.types:
        listed = ", ".join(f"({_listed(sign * value for value in item)})" for item in game.types)
        return f"items {'whose costs are ' * as_costs}in {{{listed}}}"
    return f"{'costs' if as_costs else 'values'} in {{{_listed(sign * value for value in game.values[::sign])}}}"


def in_words(game: Game) -> str:
    """The start of a claim."""
    words = f"With {game.agents} agents and {items_in_words(game)}"
    if len(set(game.entitlements)) > 1:
        words += f", and entitlements ({_listed(game.entitlements)})"
    if game.eligibility:
        words += ", where no one may take an item that they value at 0"
    if game.discard:
        words += ", where any item may be discarded"
    return words


def objective_in_words(game: Game) -> str:
    if game.objective == "cost":
        return f"cost, envy + {game.waste_weight} × waste,"
    return OBJECTIVES_IN_WORDS.get(game.objective, game.objective)


@dataclass(frozen=True, eq=False)
class Certificate:
    KIND: ClassVar[str]
    FORMAT: ClassVar[int]  # the newest

    tree: Stored
    _theorem: Theorem = field(init=False, repr=False)

    def __post_init__(self) -> None:
        try:
            # A copy, so that it stays what was checked. `deepcopy` would take longer than the check.
            object.__setattr__(self, "tree", pickle.loads(pickle.dumps(self.tree)))
            if self.tree["kind"] != self.KIND:
                raise WrongProofError(f"it is no {self.KIND}")
            object.__setattr__(self, "_theorem", check(self.tree))
        except OversizedError as error:
            raise InputError(f"The {self.KIND} is too large: {error}.\nSolve a smaller game.") from None
        except WrongProofError as error:
            raise InputError(f"The {self.KIND} is wrong: {error}.\nFind it again, with `fairdiv solve`.") from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            fix = "Copy it again, or rerun `fairdiv solve`."
            raise InputError(f"The {self.KIND} is damaged ({error!r:.200}).\n{fix}") from None

    @classmethod
    def load(cls, path: files.PathLike) -> Self:
        """Open a stored one, and check it."""
        tree = files.read_json(path, cls.KIND, cls.FORMAT)
        try:
            return cls(tree)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: files.PathLike) -> Path:
        """As JSON. With the suffix .proof or .strategy, any command can play the file."""
        return files.write(path, json.dumps(self.tree, separators=(",", ":")) + "\n")


def theorem_of(certificate: Certificate) -> Theorem:
    return certificate._theorem
