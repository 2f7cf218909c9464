"""The two seats' interfaces: plain Python for users, kernels for the built-in players."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base.errors import InputError, brief, number
from fairdiv_gym.base.version import LATER
from fairdiv_gym.game.distributions import Distribution, Panels
from fairdiv_gym.game.items import NO_LIMITS, Limits
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.terms import KNOWLEDGE, LIMITS, WINNERS, OwnTerms, Terms
from fairdiv_gym.kernels.jit import Kernel
from fairdiv_gym.kernels.structs import Own

Seat = Literal["allocator", "adversary"]
METHODS: dict[Seat, str] = {"allocator": "allocate", "adversary": "next_item"}
SHOWN_IN_THE_STATE = ("entitlements", "kind", "open_ended", "eligibility")  # and so supported by a user's player
_KEPT_BY_THE_GAME = (*LIMITS, *KNOWLEDGE, "discard")  # these ask nothing of a player
_BOUNDS_HOLD_UNDER = ("entitlements", "kind", "open_ended", "advice", *WINNERS, *LIMITS)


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
        """Return the agent who gets `state.item`, or each agent's probability of getting it.

        With `discard=True`, `fd.DISCARD` gives it to no one, and so does one more probability at the end.
        """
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
        """Return each agent's value for the next item: in [0, 1] for goods, [−1, 0] for chores, or [−1, 1]."""
        raise NotImplementedError("write next_item(self, state)")


class Allocates(Protocol):
    def allocate(self, state: State) -> int | ArrayLike: ...


class AllocatesInBatches(Protocol):
    def allocate_batch(self, state: State) -> ArrayLike: ...


class MakesItems(Protocol):
    def next_item(self, state: State) -> ArrayLike: ...


class MakesItemsInBatches(Protocol):
    def next_item_batch(self, state: State) -> ArrayLike: ...


class Picks(Protocol):
    """A player of ours whose `offered_by` is set."""

    def pick(self, rows: np.ndarray, state: BlindState) -> np.ndarray:
        """From the candidates' features (games, candidates, features), the place of one for each game."""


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
    asks: "Asking | None" = None
    ranking: str = ""  # the field in which an allocator leaves a score for each winner, of which the least is the best
    follows_ranking: bool = False  # it reviews an allocator, and falls back on that one's ranking
    rule: Kernel | None = None  # what `kernel` calls on the same memory, to hold it to the eligible agents


@dataclass(frozen=True)
class Asking:
    """The steps of an adversary that asks a copy of the allocator. `foresight.py` says how they are run."""

    begin: Kernel
    next_question: Kernel  # puts an item on show, and returns 1; or returns 0
    weigh: Kernel  # finds the allocator's answer in `me.odds`
    finish: Kernel
    with_no_one_to_ask: Setup | None = None  # who moves in its place, with no notes; by default its own kernel
    show_pick: Kernel | None = None  # where it only offers items, and another picks one


class BuiltIn:
    """A player of ours. It is refused any term that it does not name."""

    offered_by: "CompiledAdversary | None" = None  # for an adversary that `Picks`: who finds its candidates
    is_frozen = False  # a policy that no training can change. It plays as its stand-in, if it has one

    @property
    def supports(self) -> Collection[str]:
        return ()

    @property
    def kinds(self) -> Collection[Kind]:
        """Of item that it plays, where it supports that term but not all of its kinds."""
        return tuple(Kind)

    def check_terms(self, terms: Terms) -> None:
        """Raises `CannotPlayError` if it supports these terms in general, but not as they are here."""

    def stand_in(self, terms: Terms) -> "CompiledAllocator | CompiledAdversary | None":
        """A faster form of this player, for searches, which agrees with it up to rounding."""
        return None

    def fix_for(self, term: str) -> str:
        """What to do about a term that it does not support, if there is a better fix than another player."""
        return ""

    def own_terms(self) -> OwnTerms:
        """What it brings to a game as the adversary."""
        return OwnTerms()


class Compiled(BuiltIn):
    """A player whose moves a kernel makes. The object holds parameters only, never a game's state."""

    name: str

    def setup(self, terms: Terms) -> Setup:
        """Raises `CannotPlayError` if the terms do not suit this player."""
        raise NotImplementedError


class CompiledAllocator(Compiled):
    reads_distribution: ClassVar[bool] = False
    # The learned and the unit-free guard fall back on any rule's ranking. The others were released falling back on the
    # values, and a name keeps its play. So they follow only the rules that say this.
    ranks_for_any_guard: ClassVar[bool] = False

    @property
    def unsolvable_because(self) -> str | None:
        """Why no exact best reply can be found. A built-in opts in to the solver by saying None.

        It then promises to read only the envies, the item and the time; to break ties with a tolerance, so that
        rounding changes no choice; and to make random choices by `draw(me.odds, me.rng)`.
        """
        return "it is not declared solvable"

    @property
    def is_unit_free(self) -> bool:
        """Whether its proved bound holds for relative envy too."""
        return False

    def value_weights(self, n: int) -> np.ndarray | None:
        """Those of a learned value of the game that it goes by. An adversary who knows its code knows them."""
        return None

    def proved_bound(self, terms: Terms) -> float | None:
        """The envy that it is proved never to exceed against any adversary; if open-ended, in `horizon` items."""
        return None


class CompiledAdversary(Compiled):
    adaptive: bool = False
    shows_strays = False  # items that do not come from the distribution that it publishes

    supports: Collection[str] = ("entitlements", "kind")

    def kept_limits(self) -> Limits:
        """Those that it holds its own items to."""
        return NO_LIMITS

    def publish(self, n_agents: int, kind: Kind = GOODS) -> Distribution | Panels | None:
        return None

    def chosen_errors(self) -> np.ndarray | None:
        """(instances, n): the factors by which it makes the advice err, in each of its instances in turn."""
        return None


@dataclass(frozen=True)
class Mixture:
    """Several players for one seat. Each game draws one of them, and meets it as it plays alone.

    A plain list of players is a mixture with equal weights. A mixture of compiled players is compiled.

    Args:
        members: specs or players, which may be mixtures too.
        weights: how often each is drawn, in any unit. By default all are equal.

    Example:
        >>> opponents = fd.Mixture(["planner", "identical"], weights=[2, 1])
        >>> fd.play("potential", opponents, n_agents=3, horizon=10, games=6).envy.shape
        (6,)
    """

    members: Sequence[Any]  # players, once `matches/specs.py` has read them
    weights: Sequence[float] | None = field(default=None, metadata=LATER)
    name = "mixture"

    def __post_init__(self) -> None:
        if not isinstance(self.members, list | tuple) or not self.members:
            raise InputError(f"A mixture's members are {brief(self.members)}.\nGive a list of at least one player.")
        object.__setattr__(self, "members", tuple(self.members))
        if self.weights is None:
            return
        if not isinstance(self.weights, list | tuple | np.ndarray) or len(self.weights) != len(self.members):
            raise InputError(
                f"The mixture's weights are {brief(self.weights)}.\n"
                f"Give a list of {len(self.members)}, one for each member."
            )
        weights = tuple(number("Each weight of a mixture", each, 0, 1e300) for each in self.weights)
        if not any(weights):
            raise InputError("All of the mixture's weights are 0.\nGive some member a weight above 0.")
        object.__setattr__(self, "weights", weights)

    @property
    def adaptive(self) -> bool:
        return any(map(is_adaptive, self.members))


AllocatorPlayer = CompiledAllocator | Allocates | AllocatesInBatches | Mixture
AdversaryPlayer = CompiledAdversary | MakesItems | MakesItemsInBatches | Mixture
Player = AllocatorPlayer | AdversaryPlayer


def supported_by(player: Player) -> tuple[str, ...]:
    own = player.supports if isinstance(player, BuiltIn) else SHOWN_IN_THE_STATE
    if isinstance(player, CompiledAdversary):  # who is eligible follows from its items, whatever they are
        return *own, *_KEPT_BY_THE_GAME, "eligibility"
    return *own, *_KEPT_BY_THE_GAME


def as_it_plays(player: Player | None, terms: Terms) -> Player | None:
    if isinstance(player, BuiltIn) and player.is_frozen:
        return player.stand_in(terms) or player
    return player


def own_terms_of(adversary: Player) -> OwnTerms:
    """A list of adversaries brings only a size: the smallest of its members'."""
    if not isinstance(adversary, Mixture):
        return adversary.own_terms() if isinstance(adversary, BuiltIn) else OwnTerms()
    members = list(map(own_terms_of, adversary.members))
    return OwnTerms(
        min((each.n_agents for each in members if each.n_agents), default=None),
        min((each.horizon for each in members if each.horizon), default=None),
        sizes_differ=any(each.sizes_differ for each in members),
    )


def facing(terms: Terms, adversary: AdversaryPlayer | None) -> Terms:
    """With what this adversary makes known: its distribution, and the limits that it keeps."""
    if not isinstance(adversary, CompiledAdversary):
        return replace(terms, distribution=None, has_strays=False)
    if within := adversary.kept_limits():
        terms = terms.limited_to(within)
    published = adversary.publish(terms.n_agents, terms.kind)
    return replace(terms, distribution=published, has_strays=adversary.shows_strays)


def envy_bound_of(allocator: AllocatorPlayer | None, terms: Terms) -> float | None:
    """None too where each game has its own entitlements, and so its own bound."""
    if not isinstance(allocator, CompiledAllocator) or terms.entitlements_vary:
        return None
    is_proved = not terms.unsupported(_BOUNDS_HOLD_UNDER) and not terms.unsupported(supported_by(allocator))
    if is_proved and terms.kind in allocator.kinds:
        return allocator.proved_bound(terms)
    return None


def is_adaptive(adversary: Player | None) -> bool:
    return bool(getattr(adversary, "adaptive", True))


def name_of(player: object) -> str:
    name = getattr(player, "name", None)
    return name if isinstance(name, str) else type(player).__name__
