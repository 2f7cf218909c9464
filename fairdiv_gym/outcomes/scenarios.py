"""A scenario: one adversary under one set of terms, which every allocator of a study meets."""

from dataclasses import dataclass, replace

from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.batches.match import Match
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.outcomes.sweeps import Point


@dataclass(frozen=True)
class Scenario:
    id: str
    adversary: str  # its label, with the sweep's places not filled
    model: int
    terms: Terms  # without what the adversary makes known
    games: int
    track: str = ""  # scenarios of one track are ranked together
    attacked_for: str = ""  # the objective, if the adversary is `attack`
    instances: tuple[str, ...] = ()  # their names, if the adversary has a set. Game g plays number g, round and round
    point: Point = ()  # of the sweep
    waste_weight: float = DEFAULT_WASTE_WEIGHT  # of the cost. All scenarios of a study have the same
    may_stop: bool = True  # false where chance keeps items coming, whatever the adversary of model 4 or 5 would like
    ranked_by: str = ""  # a metric or a measure by which its track is ranked, in place of the cost

    def __repr__(self) -> str:
        shown = ("id", "adversary", "model", "n_agents", "horizon", "games")
        return f"Scenario({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @property
    def n_agents(self) -> int:
        return self.terms.n_agents

    @property
    def horizon(self) -> int:
        return self.terms.horizon

    @property
    def entitlements(self) -> tuple[str, ...]:
        """As fractions; none if they are equal."""
        return tuple(map(str, self.terms.entitlements or ()))

    @property
    def repeats_instances(self) -> bool:
        """Whether it has several, and plays some more than once."""
        return 1 < len(self.instances) < self.games

    @property
    def but_for_horizon(self) -> tuple[object, ...]:
        """Scenarios that share this show how a figure grows with T."""
        return self.adversary, replace(self.terms, horizon=1), self.point

    def term_in_words(self, name: str) -> str:
        if name == "entitlements" and self.terms.entitlements:
            least = min(self.terms.entitlements)
            return ":".join(f"{float(each / least):.6g}" for each in self.terms.entitlements)
        return "equal" if name == "entitlements" else str(self.terms.as_keywords()[name])

    def match(self, allocator: AllocatorPlayer | None, adversary: AdversaryPlayer) -> Match:
        return Match.under(self.terms, allocator, adversary)
