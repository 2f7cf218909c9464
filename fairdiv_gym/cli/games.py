"""`fairdiv solve` and `fairdiv replay`."""

import math
from argparse import Namespace
from pathlib import Path

from fairdiv_gym.adversaries import Sequence
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.saved_games import SavedGame
from fairdiv_gym.matches.simulation import play
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.evaluation import evaluate
from fairdiv_gym.minimax.best_reply import best_reply
from fairdiv_gym.minimax.optimal import optimal_value

_SAMPLES = 100  # games from which the worst is saved, where the allocator is random


def solve(arguments: Namespace) -> None:
    horizon, grid, seed = arguments.horizon, arguments.grid, limits.seed(arguments.seed)
    if arguments.allocator:
        allocator = specs.allocator(arguments.allocator)
        with progress_bar("Solving") as advance:
            reply = best_reply(allocator, horizon, grid, advance)
        value, names = reply.value, (arguments.allocator, reply.name)
        played = play(allocator, reply, 2, horizon, _SAMPLES, seed, record=True)
    else:
        value, names = optimal_value(horizon, grid), (f"minimax:grid={grid}",) * 2
        played = play(names[0], names[1], 2, horizon, 1, seed, record=True)
    optimal = optimal_value(horizon, grid)
    path = SavedGame.of(played, int(played.envy.argmax()), *names).save(
        files.make_folder(arguments.out) / "worst-game.json"
    )
    if arguments.json:
        size = {"horizon": horizon, "grid": grid, "allocator": arguments.allocator}
        return print_json({**size, "value": value, "optimal": optimal, "instance": str(path)})
    say(f"2 agents, {horizon:,} items, values on the grid 0, 1/{grid}, …, 1.")
    say(f"Optimal play by both ends with envy {optimal:g}, which is {optimal / math.sqrt(horizon):.3f} √T.")
    if arguments.allocator:
        say(f"The best reply to {arguments.allocator} forces an expected envy of {value:g}.")
    say(f"See the worst game (envy {played.envy.max():g}) with: fairdiv replay {path}")


def replay(arguments: Namespace) -> None:
    game = saved = SavedGame.load(arguments.file)
    if arguments.allocator:
        played = play(arguments.allocator, Sequence(saved.values), games=1, seed=arguments.seed, record=True)
        game = SavedGame.of(played, 0, arguments.allocator, f"the items of {Path(arguments.file).name}")
    outcome, (felt, waste) = evaluate(game.values, game.owners), game.history()
    if arguments.json:
        moves = {"values": game.values.tolist(), "owners": game.owners.tolist(), "envy": felt.max(axis=1).tolist()}
        metrics = {name: getattr(outcome, name) for name in METRICS}
        return print_json({"allocator": game.allocator, "adversary": game.adversary, **moves, "metrics": metrics})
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
    if game is not saved:
        before = evaluate(saved.values, saved.owners)
        say(f"In the saved game, {saved.allocator} ended with envy {before.envy:g} and waste {before.waste:g}.")
