"""The two seats' interfaces: plain Python for users, kernels for the built-in players."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from fairdiv_gym.game.distributions import Distribution, Panels
from fairdiv_gym.game.structs import Own


class Allocator:
    """Write `allocate`. Each game gets its own deep copy of the object, so it may keep notes.

    A policy that acts on many games at once writes `allocate_batch(state)` instead: every array, and
    the answer, then has the game as its first axis, and each batch gets its own copy.
    """

    def allocate(self, state: Any) -> int | ArrayLike:
        """Return the agent who gets `state.item`, or each agent's probability of getting it."""
        raise NotImplementedError("write allocate(self, state)")


class Adversary:
    """Write `next_item`, or `next_item_batch` for many games at once; copying is as for `Allocator`."""

    adaptive = True  # False: the adversary gets a `BlindState`, with nothing of the allocation

    def next_item(self, state: Any) -> ArrayLike:
        """Return each agent's value for the next item, in [0, 1]."""
        raise NotImplementedError("write next_item(self, state)")


@dataclass(frozen=True)
class Setting:
    """What both players know before the first item."""

    n_agents: int
    horizon: int
    distribution: Distribution | Panels | None = None


@dataclass(frozen=True)
class Program:
    """A kernel `(game, me) -> int` and its `me`: read-only `shared` values, and `own` memory a game.

    An allocator's kernel returns the winner. An adversary's writes `game.item`.
    """

    kernel: Callable[..., Any]
    shared: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Own] = field(default_factory=dict)


class Compiled:
    """A player whose moves a kernel makes. The object holds parameters only, never a game's state."""

    name: str

    def program(self, setting: Setting) -> Program:
        """Raises `CannotPlayError` if the setting does not suit this player."""
        raise NotImplementedError


class CompiledAllocator(Compiled):
    reads_distribution: ClassVar[bool] = False

    @property
    def unsolvable_because(self) -> str | None:
        """Why no exact best reply can be found. A built-in opts in to the solver by saying None.

        It then promises to read only the envies, the item and the time; to break ties with a tolerance, so that
        rounding changes no choice; and to make random choices by `draw(me.odds, me.rng)`.
        """
        return "it is not declared solvable"


class CompiledAdversary(Compiled):
    adaptive: bool = False

    def usual_size(self) -> tuple[int | None, int | None]:
        """The number of agents and the horizon that it plays if the user names none."""
        return None, None

    def publish(self, n_agents: int) -> Distribution | Panels | None:
        return None


def name_of(player: Any) -> str:
    name = getattr(player, "name", None)
    return name if isinstance(name, str) else type(player).__name__


def is_adaptive(adversary: Any) -> bool:
    return bool(getattr(adversary, "adaptive", True))
