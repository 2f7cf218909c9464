"""`fairdiv stress`."""

from argparse import Namespace

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.attacks.growth import Growth
from fairdiv_gym.attacks.smallest import Counterexample
from fairdiv_gym.cli.learning import each_seed
from fairdiv_gym.cli.output import explain, print_table, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.kernels.ahead import ATTACKS, compiling_ahead
from fairdiv_gym.matches.simulation import cores
from fairdiv_gym.metrics.intervals import figure
from fairdiv_gym.train import Attack, stress

_FILES = ("saved", "instance", "checkpoint", "picture", "page")


def run(arguments: Namespace) -> int:
    options = {"objective": arguments.objective, "grid": arguments.grid, "adaptive": not arguments.non_adaptive}
    for name in ("waste_weight", "least", "table", "reorder", "method", "model", "hostile", "background"):
        if getattr(arguments, name) is not None:
            options[name] = getattr(arguments, name)
    options |= {name: getattr(arguments, name) for name in ("smallest", "above") if getattr(arguments, name)}
    if arguments.no_growth:
        options["growth"] = False
    with compiling_ahead([] if arguments.method or arguments.model or arguments.hostile else [ATTACKS], cores()):
        return each_seed(stress, arguments, arguments.allocator, _as_json, _show, "best", **options)


def _as_json(attack: Attack) -> dict[str, object]:
    small = attack.smallest
    return {
        "best": attack.best.mean,
        "interval": [attack.best.low, attack.best.high],
        "games": attack.games,
        "best_method": attack.best_method,
        "methods": {name: forced.mean for name, forced in attack.methods.items()},
        "learned": attack.learned and attack.learned.mean,
        "built_in": {name: forced.mean for name, forced in attack.built_in.items()},
        "random_search": attack.random_search.mean,
        "noise": attack.noise and attack.noise._asdict(),
        "beats_noise": attack.beats_noise,
        "bound": attack.bound and attack.bound._asdict(),
        "program": attack.words,
        "model": attack.model,
        "growth": _growth_as_json(attack.growth),
        "fixed_growth": _growth_as_json(attack.fixed_growth),
        "smallest": small
        and {
            "values": small.game.values.tolist(),
            "owners": small.game.owners.tolist(),
            "forced": small.forced,
            "share": small.share and small.share.mean,
            "is_shortest": small.is_shortest,
        },
        **{name: getattr(attack, name) and str(getattr(attack, name)) for name in _FILES},
    }


def _growth_as_json(growth: Growth | None) -> dict[str, object] | None:
    if growth is None:
        return None
    forced = {horizon: each.mean for horizon, each in growth.forced.items()}
    return {"forced": forced, "exponent": growth.exponent, "verdict": growth.verdict, "fits": growth.fits}


def _growth_in_words(growth: Growth) -> str:
    points = ", ".join(f"{figure(forced.mean)} at T = {length:,}" for length, forced in growth.forced.items())
    return f"{growth.text} ({points})"


def _show(attack: Attack, arguments: Namespace) -> None:
    n, horizon = attack.worst_game.values.shape
    is_of_ef1 = arguments.smallest and arguments.objective == "envy" and not arguments.above
    if is_of_ef1 or arguments.objective == "ef1":
        objective = "envy beyond one item"
    else:
        objective = arguments.objective
    notes = {"built-in": f": {next(iter(attack.built_in))}"} if attack.built_in else {}
    rows = [
        (name + notes.get(name, "") + (" (best)" if name == attack.best_method else ""), forced.text())
        for name, forced in attack.methods.items()
    ]
    rows.append(("random search, to compare", attack.random_search.text()))
    if attack.noise:
        rows.append(("plain random items, to compare", attack.noise.text()))
    rows.append((attack.bound.kind, figure(attack.bound.value)) if attack.bound else ("proved bound", "none known"))
    if attack.games != arguments.games:
        games = f"{attack.games:,} to {arguments.games:,}"
    else:
        games = f"{attack.games:,}"
    title = f"{arguments.allocator}: {n} agents, {horizon:,} items, {games} fresh games"
    if arguments.model or arguments.hostile:
        title += f", {attack.model}"
    title += "".join(f", {name} {limit}" for name, limit in terms_in(arguments).items())
    print_table(title, ("method", f"{objective} forced"), rows)
    if not attack.beats_noise:
        explain("This attack is no better than plain random items. That is no proof that none is.\n")
    if (sizes := abs(attack.worst_game.values)).any() and (least := sizes[sizes > 0].min()) < 1e-6:
        explain(f"The worst game has values as small as {least:.0e}. To rule those out, add --least 0.01.\n")
    if attack.words and not arguments.smallest:
        if isinstance(table := attack.best_adversary, Chosen):
            say(f"The best attack is {table.pattern}:" if table.pattern else "The best attack:")
        else:
            say(f"The best program forces {figure(attack.methods['programs'].mean)}:")
        for line in attack.words:
            explain(f"  {line}")
        say()
    if attack.fixed_growth:
        explain(f"Measured growth of this same attack: {_growth_in_words(attack.fixed_growth)}.")
    if attack.growth:
        how = " with a new search at each horizon" if attack.fixed_growth else ""
        explain(f"Measured growth{how}: {_growth_in_words(attack.growth)}. A longer search may find more.")
        say()
    if attack.smallest:
        _show_smallest(attack.smallest, objective)
    elif arguments.smallest:
        say("No failure was found. That is no proof that there is none.\n")
    say(f"Best adversary: fairdiv bench --allocator {arguments.allocator} --adversary {attack.saved}")
    say(f"Worst game: fairdiv replay {attack.instance}\nPicture: {attack.picture}\nStep through it: {attack.page}")
    if attack.smallest and attack.instance:
        say(f"Smallest failure: fairdiv replay {attack.instance.with_name('smallest-game.json')}")
    say(f"Learned adversary: {attack.checkpoint}\n" if attack.checkpoint else "")


def _show_smallest(small: Counterexample, objective: str) -> None:
    values = small.game.values
    owners = small.game.owners
    cells = [
        [f"[{value:.6g}]" if owner == agent else f" {value:.6g}" for value, owner in zip(row, owners, strict=True)]
        for agent, row in enumerate(values)
    ]
    title = f"The smallest failure found: {objective} is {figure(small.forced)}. The owner's value is in brackets."
    items = [f"item {t}" for t in range(len(owners))]
    agents = [f"agent {i}" for i in range(len(values))]
    if len(owners) <= 8:
        print_table(title, ("", *items), [(agent, *row) for agent, row in zip(agents, cells, strict=True)])
    else:
        print_table(title, ("", *agents), zip(items, *cells, strict=True))
    if small.share:
        say(f"On these items it fails in {small.share.text()} of fresh games.\n")
    if small.is_shortest:
        say(f"Every shorter sequence for {len(values)} agents within the limits was tried, and none fails.\n")
