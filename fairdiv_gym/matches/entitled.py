"""A match from unchecked sizes and entitlements."""

from dataclasses import replace

from fairdiv_gym.batches.match import USUAL_HORIZON, Match
from fairdiv_gym.game.distributions import Panels
from fairdiv_gym.game.players import AdversaryPlayer, AllocatorPlayer, CompiledAdversary, HasOwnTerms
from fairdiv_gym.tables.entitlements import count_of, entitlements_of


def match_of(
    allocator: AllocatorPlayer | None,
    adversary: AdversaryPlayer | None,
    n_agents: object,
    horizon: object,
    entitlements: object,
    usual_horizon: int = USUAL_HORIZON,
) -> Match:
    """As `Match.of`. Where nothing else gives the number of agents, a list of entitlements does."""
    has_own_agents = isinstance(adversary, HasOwnTerms) and adversary.usual_size()[0]
    if n_agents is None and not has_own_agents and getattr(adversary, "pick", "") != "random":
        n_agents = count_of(entitlements)
    match = Match.of(allocator, adversary, n_agents, horizon, usual_horizon)
    if entitlements is None:
        return match
    n, is_drawn_from = match.terms.n_agents, isinstance(match.terms.distribution, Panels)
    table = adversary.own_table(n) if isinstance(adversary, CompiledAdversary) else None
    return replace(match, terms=match.terms.entitled(entitlements_of(entitlements, n, table, (), is_drawn_from)))
