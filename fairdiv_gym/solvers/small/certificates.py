"""From what the solvers found to the two sides' checked certificates."""

from contextlib import suppress
from fractions import Fraction
from typing import TypeVar

from fairdiv_gym.base.errors import CannotPlayError, InputError
from fairdiv_gym.base.progress import stage
from fairdiv_gym.solvers.proofs.checker import WrongProofError, check
from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.strategy import Strategy
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.lotteries import Lotteries
from fairdiv_gym.solvers.small.safe_sets import SafeSet
from fairdiv_gym.solvers.small.solver import Solver
from fairdiv_gym.solvers.small.trees import Tree

Side = TypeVar("Side", Proof, Strategy)
_LEAST_HARM = Fraction(1, 10**100)
_MOST_HARM = Fraction(10**100)


def _stored(kind: str, game: SmallGame, horizon: int | None, harm: Fraction, cases: object) -> dict[str, object]:
    """As `docs/formats.md` describes it. A proof that needs nothing later has format 1, which every release reads."""
    needs_more = not (game.is_linear and game.has_units) or game.eligibility or game.discard
    return {
        "kind": kind,
        "format": 2 if kind == "proof" and needs_more else 1,
        **game.as_stored(),
        "horizon": horizon or "any",
        "level": str(game.figure(harm)),
        "cases": cases,
    }


def _checked(kind: type[Side], stored: dict[str, object]) -> Side:
    """One that is too large to check is no fault of the user's input."""
    try:
        return kind(stored)
    except InputError as error:
        raise CannotPlayError(str(error)) from None


def proof_of(solver: Solver, level: Fraction, is_shortest: bool = True) -> Proof:
    """Of a level that can be forced."""
    stage("making the proof small")
    tree = Tree(solver.game, solver.asked(solver.levels.below(level)), solver.horizon, is_shortest)
    return _checked(Proof, _stored("proof", solver.game, tree.items, level, tree.cases))


def strategy_of(game: SmallGame, safe_set: SafeSet, horizon: int | None, bound: Fraction) -> Strategy:
    """Of a set whose start is safe."""
    stage("listing the safe positions")
    safe_set.close()
    stage("checking the strategy")
    return _checked(Strategy, _stored("strategy", game, horizon, bound, safe_set.cases()))


def of_lotteries(game: SmallGame, horizon: int) -> tuple[Proof | None, Strategy]:
    """Each is checked at the weakest level first, and then states the level that the check found."""
    lotteries = Lotteries(game, horizon)
    stage("checking both lotteries")

    def strongest(kind: str, weakest: Fraction, cases: object) -> dict[str, object]:
        stored = _stored(kind, game, horizon, weakest, cases) | {"adaptive": False}
        return stored | {"format": Proof.FORMAT if kind == "proof" else 1, "level": str(check(stored).figure)}

    proof = None
    with suppress(WrongProofError):  # no sequence does any harm
        proof = Proof(strongest("proof", _LEAST_HARM, lotteries.sequences()))
    return proof, Strategy(strongest("strategy", _MOST_HARM if game.has_units else Fraction(1), lotteries.draws()))
