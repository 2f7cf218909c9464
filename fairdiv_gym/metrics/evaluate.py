"""`evaluate`: the metrics and measures of one allocation, wherever it was made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import InputError, brief, flag, unknown
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.syntax import Keywords
from fairdiv_gym.game.board import Board
from fairdiv_gym.game.moves import DISCARD, IllegalMoveError, as_owners
from fairdiv_gym.game.terms import OwnTerms, Terms, refusal
from fairdiv_gym.metrics.alpha import alpha, distinct_items
from fairdiv_gym.metrics.declarations import METRICS, Metrics, Undefined, measure, undefined_under
from fairdiv_gym.metrics.measures.measure import MeasureSpecs, measures_of
from fairdiv_gym.resolver.entry_points import EVALUATE, Given
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.tables.cells import as_text
from fairdiv_gym.tables.objects import in_order_of, is_more_than_a_matrix
from fairdiv_gym.tables.reading import TableLike, as_table


@dataclass(frozen=True)
class Evaluation(Metrics[float, bool]):
    """The outcome of a single allocation: the fields of `Results`, without the axis for the game, and `alpha`.

    Example:
        >>> outcome = fd.evaluate([[1, 1], [0.5, 1]], owners=[0, 0])
        >>> outcome.envy, outcome.ef1, outcome.utilities
        (1.5, False, array([2., 0.]))
    """

    utilities: np.ndarray
    worth: np.ndarray = field(repr=False)
    values: np.ndarray | None = field(repr=False)  # None for a `Game` that does not record
    owners: np.ndarray | None = field(repr=False)
    measures: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def of(game: Board, values: np.ndarray | None = None, owners: np.ndarray | None = None) -> "Evaluation":
        metrics = {name: column[0].item() for name, column in measure(game).items()}
        utilities = game.utilities()[0]
        worth = game.worth()[0]
        return Evaluation(
            **metrics, **undefined_under(game.terms), utilities=utilities, worth=worth, values=values, owners=owners
        )

    @cached_property
    def alpha(self) -> float:
        """No fractional allocation gives every agent more than 1 / alpha times their utility."""
        if self.values is None:
            raise InputError("Alpha needs the items, which this game did not keep.\nUse Game(..., record=True).")
        if self.values.min(initial=0) < 0:
            raise refusal("Alpha", "kind", "Take pareto_optimal, or welfare.")
        items, counts = distinct_items(self.values)
        return alpha(items * counts, self.utilities)


def scaled_up(outcome: Evaluation, scale: float) -> Evaluation:
    """Its metrics and bundles, had every value been so many times as large."""
    in_units = [name for name, metric in METRICS.items() if metric.scale == "value" and not metric.is_a_count]
    amounts = {name: getattr(outcome, name) for name in in_units}
    scaled: Keywords = {name: scale * each for name, each in amounts.items() if not isinstance(each, Undefined)}
    return replace(outcome, **scaled, utilities=scale * outcome.utilities, worth=scale * outcome.worth)


@EVALUATE.takes_terms
def evaluate(
    values: TableLike,
    owners: ArrayLike | Mapping[Any, object],
    *,
    raw: bool = False,
    measures: MeasureSpecs | None = None,
    **terms: Unpack[Given],
) -> Evaluation:
    """Measure an allocation that was made anywhere.

    Args:
        values: (n, T), agent i's value for item t, of size at most 1. Or any table, which is scaled as for `play`.
        owners: (T,), the agent who got each item, by number or by name. A Series or a mapping is matched to the items
            by its labels. Or each agent's bundle, as {agent: [items]}, which is what fairpyx returns.
            A discarded item has the owner None, or is in no bundle.
        raw: take the values in their own units, however large, and give the results in those.
        measures, entitlements, kind, eligibility, discard: as for `play`.

    Example:
        >>> fd.evaluate([[0.9, 0.1], [0.2, 0.8]], owners=[0, 1]).envy_free
        True
    """
    raw = flag("raw", raw)
    own = OwnTerms()
    names = tuple[str, ...]()
    values, terms = with_options(values, terms)
    if is_more_than_a_matrix(values):
        table = as_table(values, what="values" if raw else "The table", may_be_signed=True)
        if np.ptp(table.probabilities) > 0:
            log.info("The table's weights are ignored: each column is one item.")
        values = table.raw if raw else table.values
        own = OwnTerms.of_table(table)
        names = table.items
    items = as_matrix(values)
    game = resolve(EVALUATE, len(items), items.shape[1], terms, own)
    if own.names:
        table = table.as_kind(game.kind)
        items = as_matrix(table.raw if raw else table.values)
    elif np.isfinite(items).all():
        items = 0 + items * game.kind.sign_for(items.min(), items.max(), "values")
    names = names or tuple(f"item {t}" for t in range(game.horizon))
    owners = in_order_of(names, _owners_by_item(owners, names, game), "owners", "item")
    return with_measures(evaluation_of(items, _numbered(_with_discards(owners), own.names), game, raw), measures, game)


def as_matrix(values: object) -> np.ndarray:
    if isinstance(values, np.ndarray):
        limits.fits("A copy of values", 8 * values.size, limits.RESULT_BYTES, "Measure a shorter game.")
    try:
        items = np.array(values, float, order="C")
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"values must be a matrix of numbers, agents first: {error}") from None
    if items.ndim != 2 or not items.size:
        raise InputError(f"values has shape {items.shape}.\nGive a matrix (agents, items) with at least one item.")
    return items


def evaluation_of(items: np.ndarray, owners: object, terms: Terms, raw: bool = False) -> Evaluation:
    """From an unchecked matrix, and unchecked owners."""
    if items.shape != (terms.n_agents, terms.horizon):
        raise InputError(
            f"values has shape {items.shape}, and the game {terms.n_agents} agents and {terms.horizon} items."
        )
    space = terms.items
    largest = 1e150 if raw else 1
    is_within = (items >= space.lowest * largest) & (items <= space.highest * largest)
    if not is_within.all():
        i, t = np.argwhere(~is_within)[0]
        fix = f"Values lie in [{space.lowest}, {space.highest}]: divide by the largest, or use raw=True."
        raise InputError(f"values[{i}, {t}] is {items[i, t]}.\n{'Give finite values.' if raw else fix}")
    try:
        winners = as_owners(owners, items.T, terms, by_allocator=False).astype(np.int64)
    except IllegalMoveError as error:
        fault = _first_fault(owners, items, terms) or f"owners: {error}"
        raise InputError(f"{fault}.\nGive one agent for each column of values.") from None
    game = Board(terms, 1)
    game.give_in_order(items, winners)
    return Evaluation.of(game, items, winners)


def _first_fault(owners: object, items: np.ndarray, terms: Terms) -> str:
    """Names the first item that may not go to its owner, if there is one."""
    n = terms.n_agents
    listed = owners.tolist() if isinstance(owners, np.ndarray) else owners
    if not isinstance(listed, list | tuple):
        return ""
    for t, (owner, item) in enumerate(zip(listed, items.T, strict=False)):
        is_no_one = isinstance(owner, Real) and (owner == DISCARD or (terms.has_discards and owner == n))
        if not is_no_one and (not isinstance(owner, Real) or not 0 <= float(owner) < n or float(owner) % 1):
            return f"owners: item {t} has {brief(owner)}, which is not an agent, a whole number from 0 to {n - 1}"
        try:
            as_owners(int(owner), item, terms, by_allocator=False)
        except IllegalMoveError as error:
            return f"owners: item {t} has an owner that the terms forbid: {error}"
    return ""


def with_measures(outcome: Evaluation, measures: MeasureSpecs | None, terms: Terms) -> Evaluation:
    if not (asked := measures_of(measures)):
        return outcome
    if outcome.owners is not None and not len(outcome.owners):
        raise InputError("No item has been given yet, so there is nothing to measure.")
    if outcome.values is None or outcome.owners is None:
        raise InputError("A measure needs the items, which this game did not keep.\nUse Game(..., record=True).")
    for each in asked.values():
        each.check(replace(terms, horizon=len(outcome.owners)))
    game = outcome.values, outcome.owners, terms.weights
    return replace(outcome, measures={name: each.of_game(*game) for name, each in asked.items()})


def _owners_by_item(owners: Any, items: Sequence[str], terms: Terms) -> Any:
    """From {agent: [items]} to {item: agent}. Any other form is left as it is."""
    bundles = list(owners.values()) if isinstance(owners, Mapping) else []
    if not bundles or not all(np.iterable(bundle) and not isinstance(bundle, str) for bundle in bundles):
        return owners
    if any(isinstance(bundle, Mapping) for bundle in bundles):
        raise InputError("A bundle holds shares of items, and we measure whole items.\nGive {agent: [items]}.")
    by_item: dict[str, object] = {}
    for agent, item in ((agent, as_text(item)) for agent, bundle in owners.items() for item in bundle):
        if item in by_item:
            raise InputError(f"The bundles hold item {item!r} twice.\nGive each copy of an item its own column.")
        by_item[item] = agent
    labels = items if by_item.keys() & set(items) else map(str, range(len(items)))
    ownerless = [label for label in labels if label not in by_item]
    if ownerless and not terms.has_discards:
        item = ownerless[0]
        raise InputError(f"No bundle holds item {item!r}.\nGive every item to an agent, or set discard=True.")
    return by_item | dict.fromkeys(ownerless)


def _with_discards(owners: Any) -> Any:
    """None becomes `DISCARD`."""
    is_listed = isinstance(owners, list | tuple) or (np.iterable(owners) and getattr(owners, "dtype", None) == "object")
    return [DISCARD if owner is None else owner for owner in owners] if is_listed else owners


def _numbered(owners: object, agents: Sequence[str]) -> Any:
    """Names become numbers. Numbers are always places among the agents."""
    is_numeric = isinstance(owners, np.ndarray) and owners.dtype.kind in "biuf"
    if not agents or is_numeric or not np.iterable(owners):
        return owners
    places = {name: i for i, name in enumerate(agents)}
    strangers = [owner for owner in owners if isinstance(owner, str) and owner not in places]
    if strangers:
        owner = strangers[0]
        raise unknown("agent among the owners", owner, agents)
    return [places[owner] if isinstance(owner, str) else owner for owner in owners]
