"""The one resolver. For each term an argument wins, then what the adversary or table brings, then the default."""

from dataclasses import replace

import numpy as np

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, flag
from fairdiv_gym.game.entitlements import Entitlements, scaled
from fairdiv_gym.game.items import Limits, checked_limits
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.knowledge import Advice, Information
from fairdiv_gym.game.players import AdversaryPlayer, Mixture, facing, name_of, own_terms_of
from fairdiv_gym.game.terms import IN_WORDS, LIMITS, OwnTerms, Terms, refusal
from fairdiv_gym.resolver.entitlements import Listed, in_agents_order, listed
from fairdiv_gym.resolver.entry_points import EntryPoint, Given
from fairdiv_gym.resolver.knowledge import term_of
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.tables.reading import TableLike, as_table

_NOTHING = OwnTerms()


def resolve(entry: EntryPoint, n_agents: object, horizon: object, given: Given, own: OwnTerms = _NOTHING) -> Terms:
    """From unchecked input, in which None means "not given"."""
    for name in LIMITS:
        if given.get(name) is not None and name not in entry.supports:
            raise refusal(
                entry.name, name, "Leave it out. It limits an adversary that chooses its items, as in stress."
            )
    if own.sizes_differ and (n_agents is None or horizon is None):
        raise CannotPlayError(
            f"The instances differ in size, and {entry.name} takes one.\nGive both the agents and the horizon, to play "
            "the start of each. Or give neither to play or a study, which then play each at its own size."
        )
    within, given = _limits(given)
    if within.table:
        own = OwnTerms.of_limits(within)
    owed = None if given.get("entitlements") is None else listed(given["entitlements"])
    n = limits.agents(_first(n_agents, own.n_agents, _agents_entitled(owed, own), entry.n_agents))
    length = _first(horizon, own.horizon, entry.horizon)
    brought = own.made_for or Terms(n, 1)
    kind = Kind.of(_first(given.get("kind"), own.kind, GOODS))
    terms = replace(
        brought,
        n_agents=n,
        horizon=limits.HORIZON if length is None else limits.horizon(length),
        open_ended=length is None,
        kind=kind,
        information=term_of(Information, given.get("information"), brought.information),
        advice=term_of(Advice, given.get("advice"), brought.advice),
        eligibility=flag("eligibility", _first(given.get("eligibility"), brought.eligibility)),
        discard=flag("discard", _first(given.get("discard"), brought.discard)),
    )
    terms = terms.limited_to(within).entitled(_entitlements(owed, n, own))
    terms.require(entry.name, entry.supports, "Leave that term out, also where a table or a file brings it.")
    terms.check_winners()
    if terms.is_signed and terms.information and terms.information.kind in ("ranks", "bandit"):
        raise refusal(f"The information {terms.information.kind}", "kind", "Take noisy, or write your own.")
    if terms.advice:
        _check_advice(terms.advice, terms)
    return terms


def _check_advice(advice: Advice, terms: Terms) -> None:
    if advice.kind == "largest" and terms.is_signed:
        raise refusal("The advice largest", "kind", "Take totals or lookahead, or write your own.")
    if advice.given and not terms.items.contains(np.sign(advice.given)):
        raise InputError(f"The advice {advice} has a sign that no total of {terms.kind} has.\nA cost is negative.")
    if advice.given is None and not terms.open_ended:
        size = 8 * terms.n_agents * terms.horizon
        fix = "Play fewer agents or items."
        limits.fits("The items of one game, which advice must keep,", size, limits.KEPT_ITEMS_BYTES, fix)
    elif advice.given is not None and len(advice.given) != terms.n_agents:
        raise InputError(f"The advice gives {len(advice.given)} figures for {terms.n_agents} agents.\nGive one each.")


def resolve_against(
    entry: EntryPoint, adversary: AdversaryPlayer, n_agents: object, horizon: object, given: Given
) -> Terms:
    """With what the adversary brings, and what it publishes."""
    terms = resolve(entry, n_agents, horizon, given, own_terms_of(adversary))
    if isinstance(adversary, Mixture):
        for member in adversary.members:
            alone = resolve_against(entry, member, terms.n_agents, terms.horizon, given)
            its_own = sorted(alone.departures.keys() - {*terms.departures, *LIMITS}, key=str)
            if its_own:
                name = its_own[0]
                raise CannotPlayError(
                    f"{name_of(member)} has {IN_WORDS[name]} of its own, which an adversary in a list cannot bring.\n"
                    f"Give the term to the whole game, with {name}=."
                )
    return facing(terms, adversary)


def limits_of(grid: object, least: object, table: TableLike | None, reorder: TableLike | None) -> Limits:
    """From unchecked input."""
    if sum((grid is not None or least is not None, table is not None, reorder is not None)) > 1:
        raise InputError("table and reorder each fix the items' values.\nGive one of them, with no grid or least.")
    if (items := table if reorder is None else reorder) is None:
        return checked_limits(grid, least)
    types = as_table(items, may_be_signed=True)
    if reorder is not None and np.ptp(types.probabilities) > 0:
        raise InputError("reorder shows each column once, but the table has weights.\nDrop them, or use table.")
    return Limits(table=types, reorder=reorder is not None)


def _limits(given: Given) -> tuple[Limits, Given]:
    """And the other terms, without a column that has been read."""
    table, given = with_options(given.get("table"), given)
    reorder, given = with_options(given.get("reorder"), given)
    return limits_of(given.get("grid"), given.get("least"), table, reorder), given


def _first(*sources: object) -> object:
    return next((source for source in sources if source is not None), None)


def _agents_entitled(owed: Listed | None, own: OwnTerms) -> int | None:
    count = len((own.entitlements or ()) if owed is None else owed)
    return count if count > 1 and not own.draws_agents else None


def _entitlements(owed: Listed | None, n: int, own: OwnTerms) -> Entitlements | None:
    if owed is not None:
        return in_agents_order(owed, n, own.names, own.draws_agents)
    brought = own.made_for.entitlements if own.made_for else own.entitlements
    if not brought or len(set(brought)) == 1:
        return None
    if len(brought) < n or (own.made_for and len(brought) != n):
        raise CannotPlayError(
            f"The {'attack' if own.made_for else 'table'} has entitlements for {len(brought)} agents, not {n}.\n"
            "Leave the number of agents out, or give entitlements of your own."
        )
    return brought if own.draws_agents else scaled(brought[:n])
