"""`fairdiv solve` and `fairdiv replay`."""

import math
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.notices import log
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.evaluation import evaluate
from fairdiv_gym.metrics.objectives import Objective
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.minimax.optimal import optimal_value
from fairdiv_gym.theory.values import hindsight

_SAMPLES = 100  # games from which the worst is saved, where the allocator is random


def solve(arguments: Namespace) -> None:
    horizon, grid, seed = arguments.horizon, arguments.grid, limits.seed(arguments.seed)
    cost = Objective("envy", limits.waste_weight(arguments.waste_weight))
    if arguments.allocator:
        allocator = specs.allocator(arguments.allocator)
        with progress_bar("Solving") as advance:
            reply = best_reply(allocator, horizon, grid, cost, advance)
        value, names = reply.value, (arguments.allocator, reply.name)
        played = play(allocator, reply, 2, horizon, _SAMPLES, seed, record=True)
    else:
        minimax = f"minimax:grid={grid}" + (f",waste_weight={cost.waste_weight}" if cost.waste_weight else "")
        value, names = optimal_value(horizon, grid, cost), (minimax, minimax)
        played = play(minimax, minimax, 2, horizon, 1, seed, record=True)
    optimal, costs = optimal_value(horizon, grid, cost), played.envy + cost.waste_weight * played.waste
    path = SavedGame.of(played, int(costs.argmax()), *names).save(files.make_folder(arguments.out) / "worst-game.json")
    if arguments.json:
        size = {"horizon": horizon, "grid": grid, "allocator": arguments.allocator, "waste_weight": cost.waste_weight}
        return print_json({**size, "value": value, "optimal": optimal, "instance": str(path)})
    say(f"2 agents, {horizon:,} items, values on the grid 0, 1/{grid}, …, 1.")
    what = "cost" if cost.waste_weight else "envy"
    if cost.waste_weight:
        say(f"Optimal play by both ends with a cost, envy + {cost.waste_weight:g} × waste, of {optimal:g}.")
    else:
        say(f"Optimal play by both ends with envy {optimal:g}, which is {optimal / math.sqrt(horizon):.3f} √T.")
    if arguments.allocator:
        say(f"The best reply to {arguments.allocator} forces an expected {what} of {value:g}.")
    say(f"See the worst game ({what} {costs.max():g}) with: fairdiv replay {path}")


def replay(arguments: Namespace) -> None:
    game = saved = SavedGame.load(arguments.file)
    if arguments.allocator:
        played = play(arguments.allocator, Sequence(saved.values), games=1, seed=arguments.seed, record=True)
        game = SavedGame.of(played, 0, arguments.allocator, f"the items of {Path(arguments.file).name}")
    outcome, (felt, waste) = evaluate(game.values, game.owners), game.history()
    weight = limits.waste_weight(arguments.waste_weight)
    try:
        best = hindsight(game.values, weight, arguments.time_limit)
    except CannotPlayError as error:
        best = None
        log.info(f"There is no comparison with hindsight. {error}")
    if arguments.json:
        in_hindsight = best and {**asdict(best), "owners": best.owners.tolist(), "waste_weight": weight}
        moves = {"values": game.values.tolist(), "owners": game.owners.tolist(), "envy": felt.max(axis=1).tolist()}
        metrics = {name: getattr(outcome, name) for name in METRICS}
        return print_json(
            {
                "allocator": game.allocator,
                "adversary": game.adversary,
                **moves,
                "metrics": metrics,
                "hindsight": in_hindsight,
            }
        )
    rows = [
        (
            t,
            " ".join(f"{value:.2f}" for value in item),
            owner,
            " ".join(f"{envy:.2f}" for envy in felt[t]),
            f"{waste[t]:.2f}",
        )
        for t, (item, owner) in enumerate(zip(game.values.T, game.owners, strict=True))
    ]
    print_table(
        f"{game.allocator} against {game.adversary}", ("item", "values", "to agent", "envy felt", "waste"), rows
    )
    say(f"Envy {outcome.envy:g} (peak {outcome.peak_envy:g}), waste {outcome.waste:g}, welfare {outcome.welfare:.1%}.")
    if best:
        proof = f"another allocation may cost up to {best.gap:.3g} less" if best.gap else "the best of whole items"
        say(
            f"Cost, envy + {weight:g} × waste: {outcome.envy + weight * outcome.waste:.4g}. "
            f"In hindsight: {best.cost:.4g} ({proof}), or {best.bound:.4g} if items could be split."
        )
    if game is not saved:
        before = evaluate(saved.values, saved.owners)
        say(f"In the saved game, {saved.allocator} ended with envy {before.envy:g} and waste {before.waste:g}.")
