"""From a game and a promise to the tables that the compiled search runs on, and the position before the first item."""

import numpy as np

from fairdiv_gym.solvers.and_or.memory import Rules
from fairdiv_gym.solvers.and_or.positions import NEVER
from fairdiv_gym.solvers.small.accounts import Accounts, Promise, has_relief
from fairdiv_gym.solvers.small.games import SmallGame
from fairdiv_gym.solvers.small.views import Automaton, Merged, Views


def _of_any_form(game: SmallGame, renamings: np.ndarray) -> Rules:
    return Rules(game.may_win.astype(np.uint8), renamings.astype(np.int32), len(game.cells))


def of_distances(game: SmallGame, entries: Accounts, promise: Promise) -> Rules:
    """The promise's limit is not in them: it sets the distances at the start."""
    cells = game.renamed_cells
    rises = promise.rises(entries)
    most_rise = np.take_along_axis(rises, game.takers[..., None], axis=1).max(axis=0).clip(0).astype(np.int64)
    return _of_any_form(game, np.hstack([cells, cells + len(game.cells)]) if has_relief(game) else cells)._replace(
        rises=rises,
        reliefs=promise.of_relief * entries.relief,
        most_rise=most_rise,
        raised=np.argsort(most_rise == 0, axis=1, kind="stable"),
        count_raised=np.count_nonzero(most_rise, axis=1),
        reach=most_rise.max(axis=0),
        is_separable=int((most_rise > 0).sum(axis=0).max() <= 1),
    )


def of_views(game: SmallGame, views: Views, promise: Promise) -> tuple[Rules, np.ndarray]:
    """And the start. The views of all automata are numbered in one run."""
    merged = {automaton: automaton.merged(promise) for automaton in dict.fromkeys(views.of_cell)}
    count = sum(len(each.next_view) for each in merged.values())
    next_view = np.zeros((count, views.letters.max() + 1), np.int32)
    room = np.zeros((count, *views.letters.shape[1:]), np.int32)
    remaining = np.zeros(count, np.int32)
    start = np.zeros(len(game.cells), np.int32)
    taken = np.take_along_axis(views.letters, game.takers[..., None], axis=1)
    first = 0
    for automaton, each in merged.items():
        rows = slice(first, first + len(each.next_view))
        next_view[rows, : each.next_view.shape[1]] = np.where(each.next_view, each.next_view + first, 0)
        if game.totals:
            for left, layer in enumerate(each.layers):
                remaining[first + layer.start : first + layer.stop] = left
        for c in (c for c, theirs in enumerate(views.of_cell) if theirs is automaton):
            start[c] = rows.stop - 1
            for winner in range(taken.shape[1]):
                room[rows, winner, c] = _room(automaton, each, np.unique(taken[:, winner, c]))
        first = rows.stop
    sizes = np.abs(game.items).max(axis=1)
    rules = _of_any_form(game, game.renamed_cells)._replace(
        has_views=1,
        letters=views.letters,
        next_view=next_view,
        is_breach=np.concatenate([each.is_breach for each in merged.values()]).astype(np.uint8),
        view_danger=np.concatenate([_chance_of_breach(*pair) for pair in merged.items()]),
        room=room,
        has_totals=int(game.totals > 0),
        remaining=remaining,
        cells_an_agent=len(game.cells) // game.n_agents,
        items_up_to=np.searchsorted(sizes, np.arange(game.totals + 1), side="right").astype(np.int32),
    )
    return rules, start


def _room(automaton: Automaton, merged: Merged, letters: np.ndarray) -> np.ndarray:
    """For each view, the most of these letters that are sure to leave no breach."""
    letters = letters[automaton.advances[letters] > 0]
    fewest = np.full(len(merged.next_view), NEVER, np.int64)  # that lead to a breach
    for layer in merged.layers:
        later = fewest[merged.next_view[layer][:, letters]].min(axis=1, initial=NEVER)
        fewest[layer] = np.where(merged.is_breach[layer], 0, later + 1)
    return np.where(fewest >= NEVER, NEVER, fewest - 1).clip(min=0)


def _chance_of_breach(automaton: Automaton, merged: Merged) -> np.ndarray:
    """For each view, if letters came at random."""
    chances = np.zeros(len(merged.next_view))
    for layer in merged.layers:
        later = merged.next_view[layer][:, automaton.advances > 0]
        means = chances[later].sum(axis=1) / np.count_nonzero(later, axis=1).clip(min=1)
        chances[layer] = np.where(merged.is_breach[layer], 1, means)
    return chances
