"""Online fair division as a game. Importing this package registers its Gymnasium envs."""

from importlib import import_module
from typing import TYPE_CHECKING

import gymnasium

from fairdiv_gym.base.errors import CannotPlayError, FairDivError, InputError, PlayerError
from fairdiv_gym.base.version import VERSION

if TYPE_CHECKING:
    from fairdiv_gym import adversaries, envs, market, studies, theory, train  # noqa: F401
    from fairdiv_gym.attacks.stress import stress
    from fairdiv_gym.game.moves import DISCARD
    from fairdiv_gym.game.players import Adversary, Allocator, Mixture
    from fairdiv_gym.game.state import BlindState, State
    from fairdiv_gym.matches.contract import check_adversary, check_allocator
    from fairdiv_gym.matches.live import Game
    from fairdiv_gym.matches.replaying import replay
    from fairdiv_gym.matches.simulation import play
    from fairdiv_gym.matches.specs import guard
    from fairdiv_gym.metrics.evaluate import Evaluation, evaluate
    from fairdiv_gym.metrics.results import Results
    from fairdiv_gym.reports.audits import Audit
    from fairdiv_gym.stored.pages import Page
    from fairdiv_gym.studies.auditing import audit
    from fairdiv_gym.tables.reading import read_table
    from fairdiv_gym.user_code.compiling import compiled

__version__ = VERSION
__all__ = [
    "DISCARD",
    "Adversary",
    "Allocator",
    "Audit",
    "BlindState",
    "CannotPlayError",
    "Evaluation",
    "FairDivError",
    "Game",
    "InputError",
    "Mixture",
    "Page",
    "PlayerError",
    "Results",
    "State",
    "audit",
    "check_adversary",
    "check_allocator",
    "compiled",
    "evaluate",
    "guard",
    "play",
    "read_table",
    "replay",
    "stress",
]

# Loaded on first use, so that the import neither loads Numba nor compiles.
_HOMES = {
    "Adversary": "game.players",
    "Allocator": "game.players",
    "Audit": "reports.audits",
    "BlindState": "game.state",
    "DISCARD": "game.moves",
    "Evaluation": "metrics.evaluate",
    "Game": "matches.live",
    "Mixture": "game.players",
    "Page": "stored.pages",
    "Results": "metrics.results",
    "State": "game.state",
    "audit": "studies.auditing",
    "check_adversary": "matches.contract",
    "check_allocator": "matches.contract",
    "compiled": "user_code.compiling",
    "evaluate": "metrics.evaluate",
    "guard": "matches.specs",
    "play": "matches.simulation",
    "read_table": "tables.reading",
    "replay": "matches.replaying",
    "stress": "attacks.stress",
}
_PACKAGES = ("adversaries", "envs", "market", "studies", "theory", "train")


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]


for _seat in ("Allocator", "Adversary"):
    gymnasium.register(
        f"fairdiv/{_seat}-v0",
        entry_point=f"fairdiv_gym.envs:{_seat}Env",
        vector_entry_point=f"fairdiv_gym.envs:{_seat}VectorEnv",
    )
