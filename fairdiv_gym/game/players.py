"""The two seats' interfaces: plain Python for users, kernels for the built-in players."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from fairdiv_gym.game.distributions import Distribution, Panels, Table
from fairdiv_gym.game.entitlements import Entitlements
from fairdiv_gym.game.state import State
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.kernels.jit import Kernel
from fairdiv_gym.kernels.structs import Own

Seat = Literal["allocator", "adversary"]
METHODS: dict[Seat, str] = {"allocator": "allocate", "adversary": "next_item"}


class Allocator:
    """An optional base class for your own allocator. Write `allocate`.

    Each game gets its own deep copy of the object, so it may keep notes on `self`. A policy that acts on many
    games at once writes `allocate_batch(state)` instead: every array, and the answer, then has the game as its
    first axis, and each batch gets its own copy.

    Example:
        >>> class Poorest(fd.Allocator):
        ...     def allocate(self, state):
        ...         return state.utilities.argmin()
        >>> fd.check_allocator(Poorest())
    """

    def allocate(self, state: State) -> int | ArrayLike:
        """Return the agent who gets `state.item`, or each agent's probability of getting it."""
        raise NotImplementedError("write allocate(self, state)")


class Adversary:
    """An optional base class for your own adversary. Write `next_item`, or `next_item_batch` for many games at once.

    Example:
        >>> class Noise(fd.Adversary):
        ...     adaptive = False
        ...     def next_item(self, state):
        ...         return state.rng.random(state.n_agents)
        >>> fd.check_adversary(Noise())
    """

    adaptive = True  # False: the adversary gets a `BlindState`, with nothing of the allocation

    def next_item(self, state: State) -> ArrayLike:
        """Return each agent's value for the next item, in [0, 1]."""
        raise NotImplementedError("write next_item(self, state)")


class Allocates(Protocol):
    def allocate(self, state: State) -> int | ArrayLike: ...


class AllocatesInBatches(Protocol):
    def allocate_batch(self, state: State) -> ArrayLike: ...


class MakesItems(Protocol):
    def next_item(self, state: State) -> ArrayLike: ...


class MakesItemsInBatches(Protocol):
    def next_item_batch(self, state: State) -> ArrayLike: ...


@dataclass(frozen=True)
class Setup:
    """A kernel `(game, me) -> int`, and what it finds in `me`.

    An allocator's kernel returns the winner. An adversary's writes `game.item`.
    """

    kernel: Kernel
    shared: Mapping[str, ArrayLike] = field(default_factory=dict)  # read-only, and the same in all games
    notes: Mapping[str, Own] = field(default_factory=dict)  # kept from one move to the next
    scratch: Mapping[str, Own] = field(default_factory=dict)  # room to work in, during one move
    initial: Mapping[str, ArrayLike] = field(default_factory=dict)  # the notes that do not start at zero
    reviews: bool = False  # it reviews another's choices, which it gets from `inner_choice`
    inner: "Player | None" = None  # who makes them, unless they come from outside
    # For an adversary that asks a copy of the allocator, as in `foresight.py`: who moves in its place, with no notes.
    with_no_one_to_ask: "Setup | None" = None

    @property
    def asks(self) -> bool:
        return self.with_no_one_to_ask is not None


@runtime_checkable
class HasOwnTerms(Protocol):
    def usual_size(self) -> tuple[int | None, int | None]:
        """An adversary's own number of agents and of items, for a game that names none."""

    def own_entitlements(self, n_agents: int) -> Entitlements | None: ...


class Compiled:
    """A player whose moves a kernel makes. The object holds parameters only, never a game's state."""

    name: str

    def setup(self, terms: Terms) -> Setup:
        """Raises `CannotPlayError` if the terms do not suit this player."""
        raise NotImplementedError


class CompiledAllocator(Compiled):
    reads_distribution: ClassVar[bool] = False

    @property
    def has_weighted_form(self) -> bool:
        """Whether it can play under unequal entitlements."""
        return False

    @property
    def needs_horizon(self) -> bool:
        """Whether it cannot play an open-ended game."""
        return False

    @property
    def unsolvable_because(self) -> str | None:
        """Why no exact best reply can be found. A built-in opts in to the solver by saying None.

        It then promises to read only the envies, the item and the time; to break ties with a tolerance, so that
        rounding changes no choice; and to make random choices by `draw(me.odds, me.rng)`.
        """
        return "it is not declared solvable"

    def proved_bound(self, terms: Terms) -> float | None:
        """The envy that it is proved never to exceed against any adversary; if open-ended, in `horizon` items."""
        return None


class CompiledAdversary(Compiled):
    adaptive: bool = False

    def usual_size(self) -> tuple[int | None, int | None]:
        """The number of agents and the horizon that it plays if the user names none."""
        return None, None

    def publish(self, n_agents: int) -> Distribution | Panels | None:
        return None

    def own_table(self, n_agents: int) -> Table | None:
        """The table whose rows are the agents, or whose rows they are drawn from."""
        published, table = self.publish(n_agents), getattr(self, "table", None)
        if isinstance(published, Panels | Table):
            return published.population if isinstance(published, Panels) else published
        return table.first(n_agents) if isinstance(table, Table) and len(table.agents) >= n_agents else None

    def own_entitlements(self, n_agents: int) -> Entitlements | None:
        """Those that a game takes if the user names none."""
        table = self.own_table(n_agents)
        return table.entitlements if table else None


@dataclass(frozen=True)
class Mixture:
    """Several players for one seat. Each game meets one of them."""

    members: tuple["Player", ...]
    name = "mixture"

    @property
    def adaptive(self) -> bool:
        return any(map(is_adaptive, self.members))


AllocatorPlayer = CompiledAllocator | Allocates | AllocatesInBatches | Mixture
AdversaryPlayer = CompiledAdversary | MakesItems | MakesItemsInBatches | Mixture
Player = AllocatorPlayer | AdversaryPlayer


def envy_bound_of(allocator: AllocatorPlayer | None, terms: Terms) -> float | None:
    """None too where each game has its own entitlements, and so its own bound."""
    if not isinstance(allocator, CompiledAllocator) or terms.entitlements_vary:
        return None
    return allocator.proved_bound(terms) if allocator.has_weighted_form or not terms.is_weighted else None


def is_adaptive(adversary: Player | None) -> bool:
    return bool(getattr(adversary, "adaptive", True))


def name_of(player: object) -> str:
    name = getattr(player, "name", None)
    return name if isinstance(name, str) else type(player).__name__
