"""`fairdiv replay`."""

from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

from fairdiv_gym.base import limits
from fairdiv_gym.base.errors import CannotPlayError, InputError, number
from fairdiv_gym.base.notices import log
from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.game.kinds import CHORES
from fairdiv_gym.matches import replaying
from fairdiv_gym.matches.rematches import played_again
from fairdiv_gym.metrics.declarations import metrics_under
from fairdiv_gym.metrics.hindsight import best_allocation
from fairdiv_gym.solvers.proofs.proof import SUFFIX
from fairdiv_gym.stored.saved_games import SavedGame


def replay(arguments: Namespace) -> None:
    if arguments.html:
        page = replaying.replay(arguments.file, arguments.allocator, seed=arguments.seed).save(arguments.html)
        return print_json({"page": str(page)}) if arguments.json else say(f"Page: {page}")
    if arguments.file.lower().endswith(SUFFIX):
        raise InputError(
            f"{arguments.file} is a proof.\nAdd --html FILE to walk through it, or print it with fairdiv check."
        )
    game = saved = SavedGame.load(arguments.file)
    if arguments.allocator:
        again = played_again(saved, arguments.allocator, arguments.seed)
        game = replace(again, adversary=f"the items of {Path(arguments.file).name}")
    outcome = game.evaluation()
    felt, waste = game.history()
    weight = limits.waste_weight(arguments.waste_weight)
    try:
        best = best_allocation(game.values, weight, number("time_limit", arguments.time_limit, 0), game.terms)
    except CannotPlayError as error:
        best = None
        log.info(f"There is no comparison with hindsight. {error}")
    if arguments.json:
        in_hindsight = best and {**asdict(best), "owners": best.owners.tolist(), "waste_weight": weight}
        moves = {"values": game.values.tolist(), "owners": game.owners.tolist(), "envy": felt.max(axis=1).tolist()}
        metrics = {name: getattr(outcome, name) for name in metrics_under(game.terms)}
        return print_json(
            {
                "allocator": game.allocator,
                "adversary": game.adversary,
                **moves,
                "metrics": metrics,
                "hindsight": in_hindsight,
            }
        )
    if game.terms.kind is CHORES:
        heading = "costs"
        shown = 0 - game.values
    else:
        heading = "values"
        shown = game.values
    rows = [
        (
            t,
            " ".join(f"{value:.2f}" for value in item),
            owner if owner < len(item) else "no one",
            " ".join(f"{envy:.2f}" for envy in felt[t]),
            f"{waste[t]:.2f}",
        )
        for t, (item, owner) in enumerate(zip(shown.T, game.owners, strict=True))
    ]
    print_table(f"{game.allocator} against {game.adversary}", ("item", heading, "to agent", "envy felt", "waste"), rows)
    say(f"Envy {outcome.envy:g} (peak {outcome.peak_envy:g}), waste {outcome.waste:g}, welfare {outcome.welfare:.1%}.")
    if best:
        if best.gap:
            proof = f"another allocation may cost up to {best.gap:.3g} less"
        else:
            proof = "the best of whole items"
        say(
            f"Cost, envy + {weight:g} × waste: {outcome.envy + weight * outcome.waste:.4g}. "
            f"In hindsight: {best.cost:.4g} ({proof}), or {best.bound:.4g} if items could be split."
        )
    if game is not saved:
        before = saved.evaluation()
        say(f"In the saved game, {saved.allocator} ended with envy {before.envy:g} and waste {before.waste:g}.")
