"""What a release does, as plain data. The files in each version's folder were written by running this on that release.

To pin a new release, check it out and run `python -m tests.release.recording tests/release/VERSION`.
"""

import argparse
import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

import fairdiv_gym as fd
from fairdiv_gym.adversaries import Correlated
from fairdiv_gym.cli import main
from fairdiv_gym.cli.parser import build_parser
from fairdiv_gym.market import cisef, equilibrium
from fairdiv_gym.matches import specs
from fairdiv_gym.studies import Study, run_study
from fairdiv_gym.train import selfplay, stress, train

MODULES = ("", ".adversaries", ".agents", ".cli", ".envs", ".market", ".studies", ".theory", ".train")
TABLE = "[[1,0.9,0.2,0,0.6],[0.5,0.2,0.1,0.6,0.6],[0.3,1,1,0.4,0.6],[0.25,0.1,0.05,0.3,0.3]]"
MORE_ALLOCATORS = [f"clique-rounding:prior={TABLE}", f"steered-market:prior={TABLE}", "potential:s=2", "minimax:grid=3"]
MORE_ALLOCATORS += [
    "guarded:inner=utilitarian",
    "guarded:inner=random,bound=30",
    "envy-prices:forecast=published",
    "envy-prices:forecast=none,waste_weight=1",
    "learned-v2:waste_weight=0.05",
    "nash-greedy:p=-1",
    "guarded:inner=utilitarian,tight=true",
    "guarded:inner=balanced-like,bound=8",
    "learned-robust-v2:waste_weight=0.25",
    "guarded:inner=pace,learned=true",
    "guarded:inner=envy-prices-v2",
    "envy-prices-v2:forecast=published",
    "learned-v3:waste_weight=1",
]
MORE_ADVERSARIES = [
    "identical:grid=2",
    "correlated:pick=random,types=6",
    f"correlated:table={TABLE}",
    f"sequence:table={TABLE},repeat=cycle,shuffle=true",
    f"sequence:table={TABLE},repeat=blocks",
    "segments:epsilon=0.3,stop=1",
    "staircase:target=1.5",
    "drifting:pattern=bursts",
    "minimax:waste_weight=0.5",
    "planner:against=all",
    "planner:waste_weight=0.25",
]
SIZES = ((2, 60), (4, 45))
UNDER_TERMS = [
    ["rota", {}],
    ["identical", {"kind": "mixed", "entitlements": [3, 2, 1]}],
    ["food-bank", {"information": "noisy:sd=0.2"}],
    ["food-bank", {"information": "ranks:memory=5"}],
    ["food-bank", {"information": "bandit"}],
    ["food-bank", {"advice": "totals:error=1.25"}],
    ["rota", {"advice": "totals"}],
    ["drifting", {"advice": "largest"}],
]
ENVS = [
    [name, {"horizon": 12, "observation": observation, **settings}]
    for observation in ("flat", "agents")
    for name, settings in (
        ("Allocator", {}),
        ("Allocator", {"adversary": "staircase", "n_agents": 9, "waste_weight": 0.25}),
        ("Allocator", {"adversary": "segments", "n_agents": 3, "guard": True}),
        ("Allocator", {"entitlements": [3, 2, 1], "guard": True}),
        ("Allocator", {"adversary": "planner", "n_agents": 3, "guard": "tight"}),
        ("Allocator", {"adversary": "rota", "shaping": True}),
        ("Allocator", {"adversary": "food-bank", "information": "bandit", "guard": "learned"}),
        ("Allocator", {"n_agents": 3, "advice": "lookahead:items=2,error=1.5", "information": "noisy"}),
        ("Adversary", {}),
        ("Adversary", {"allocator": "potential", "entitlements": [2, 1]}),
        ("Adversary", {"allocator": "random", "grid": 4, "n_agents": 3, "objective": "waste"}),
        ("Adversary", {"allocator": "pace", "table": json.loads(TABLE), "adaptive": False}),
    )
]
ENVS += [["Adversary", {"horizon": 12, "allocator": "potential", "action": "candidates", "shaping": True}]]
COMMANDS = [
    "list",
    "bench --allocator pace --allocator quantile --adversary segments --horizon 6 --games 3 --out bench",
    "report bench",
    "train --agents 2 --horizon 5 --steps 1 --games 2",
    "train --agents 2 --horizon 5 --steps 1 --games 2 --seeds 1",
    "stress potential --horizon 3 --grid 2 --steps 1 --games 2",
    "selfplay --horizon 3 --grid 1 --steps 1",
    "probe frontier --agents 2 --horizon 4 --waste-weight 1 --steps 1",
    "probe growth --horizon 2 --grid 1 --steps 1",
    "market food-bank",
    "solve --horizon 3 --allocator random --out solve",
    "replay solve/worst-game.json",
    "frontier --horizon 6 --games 2 --allocator pace",
    "reproduce --only quantile",
    "solve --values 1,2,4 --objective ef1 --horizon 3 --out small",
    "check small/tree.proof",
    "bench --allocator pace --adversary segments --entitlements 2,1 --horizon 6 --games 3 --measure regret --at 3",
    "bench --allocator potential:s={s} --adversary rota --sweep s=1,2 --horizon 6 --games 3 --out swept",
    "report swept --table cost --columns s",
]
USERS_FILES = {
    "table.csv": "pantry,rice,beans\nNorth,5,2\nSouth,1,4\n",
    "owed.csv": "pantry,families,rice,beans\nNorth,600,5,2\nSouth,200,1,4\n",
    "owed.toml": 'allocators = ["random", "guarded"]\nadversaries = ["owed.csv", "attack:steps=300,table=owed.csv"]\n'
    'entitlements = "families"\nmeasures = ["prop1_ratio"]\nat = [4]\nhorizons = 8\ngames = 4\n',
    "mine.py": "class Poorest:\n    def allocate(self, state):\n        return int(state.utilities.argmin())\n",
    "notes.py": "class Recent:\n    def __init__(self):\n        self.seen = []\n\n    def allocate(self, state):\n"
    "        self.seen.append(state.item.sum() + state.rng.random())\n"
    "        return int(sum(self.seen)) % state.n_agents\n",
    "attacked.toml": 'allocators = ["random", "pace"]\nadversaries = ["attack:steps=300", "segments"]\n'
    "agents = 2\nhorizons = 8\ngames = 4\n",
    "instances/first.csv": "pantry,rice,beans\nNorth,1,0.5\nSouth,0.25,1\n",
    "instances/second.csv": "pantry,rice,beans\nNorth,0.5,0.5\nSouth,1,0.25\n",
    "swept.toml": 'allocators = ["known-totals", "potential:s={s}"]\nadversaries = ["rota", "attack:steps=300"]\n'
    'advice = "totals:error=1.25"\nagents = 2\nhorizons = 8\ngames = 4\nsweep = {s = [1, 2]}\n',
    "listed.toml": 'allocators = ["random", "pace"]\nadversaries = ["sequence:table=instances"]\n'
    'information = "blur.py:blur"\ngames = 4\n',
    "blur.py": "def blur(values, rng):\n    return values.round()\n",
    "study.toml": 'allocators = ["random", "mine.py:Poorest"]\nadversaries = ["table.csv", "segments"]\n'
    "agents = 2\nhorizons = 8\ngames = 4\n",
}
OWED = {"entitlements": [3, 1]}
RUNS = {
    "train": lambda **more: train("food-bank", 3, 10, steps=20_000, games=2, **more),
    "stress": lambda **more: stress("mine.py:Poorest", 2, 4, steps=100, games=2, **more),
    "selfplay": lambda **more: selfplay(2, 3, grid=2, steps=90_000, **more),
    "train-owed": lambda **more: train("identical", 2, 10, steps=20_000, games=2, entitlements=[3, 1], **more),
    "train-tight": lambda **more: train("identical", 2, 10, steps=20_000, games=2, guard="tight", **more),
    "stress-owed": lambda **more: stress("random", horizon=4, steps=100, games=2, table="table.csv", **OWED, **more),
    "selfplay-value": lambda **more: selfplay(3, 3, grid=None, steps=90_000, **more),
    "train-chores": lambda **more: train("rota", 2, 10, steps=20_000, games=2, information="noisy", **more),
    "train-lazy": lambda **more: train("identical", 2, 10, steps=20_000, games=2, guard="learned", lazy=True, **more),
    "stress-advised": lambda **more: stress("known-totals", 2, 4, steps=100, games=2, advice="totals:error=2", **more),
}

LIVE_GAMES = {
    "live-guarded.json": ("guarded:inner=random", None),
    "live-prices.json": ("envy-prices", 40),
    "live-notes.json": ("notes.py:Recent", 40),
    "live-like.json": ("guarded:inner=balanced-like", None),
    "live-robust.json": ("learned-robust-v2", 40),
    "live-owed.json": ("potential", 40),
    "live-v3.json": ("learned-v3", 40),
    "live-mixed.json": ("envy-prices-v2", 40),
    "live-noisy.json": ("pace", None),
    "live-ranks.json": ("pace", 40),
    "live-advised.json": ("known-totals", 40),
}
TERMS_OF_LIVE_GAMES = {
    "live-owed.json": {"entitlements": [3, 2, 1]},
    "live-mixed.json": {"kind": "mixed"},
    "live-noisy.json": {"information": "noisy"},
    "live-ranks.json": {"information": "ranks:memory=5"},
    "live-advised.json": {"advice": "totals:given=[20,20,20]"},
}
ATTACKS = {
    "beam": {"method": "beam"},
    "built-in": {"method": "built-in", "grid": 4},
    "learned": {"method": "learned", "least": 0.1},
    "climb": {"method": "climb", "table": "table.csv"},
    "planner": {"method": "planner"},
    "owed": {"method": "programs", **OWED},
    "chores": {"method": "programs", "kind": "chores", "information": "noisy"},
    "advised": {"method": "climb", "advice": "totals:error=2"},
}
PROOFS = {
    "ef1.proof": {"values": [1, 2, 4], "objective": "ef1"},
    "owed.proof": {"values": [[1, 2], [2, 2]], "objective": "cost", **OWED},
}


def go_on(game, seed):
    """The owners of fifteen more items."""
    return [game.offer(item) for item in np.random.Generator(np.random.SFC64(seed)).random((15, 3))]


def store_live_games():
    """Returns how each goes on."""
    owners = {}
    for name, (allocator, horizon) in LIVE_GAMES.items():
        agents = ["North", "South", "East"]
        terms = TERMS_OF_LIVE_GAMES.get(name, {})
        game = fd.Game(allocator, horizon=horizon, seed=3, agents=agents, record=bool(horizon), **terms)
        go_on(game, 1)
        game.save(name)
        owners[name] = go_on(game, 2)
    return owners


def store_attacks():
    """Returns the games of each."""
    for name, options in ATTACKS.items():
        with tempfile.TemporaryDirectory() as out:
            shutil.copy(stress("random", 2, 60, steps=300, out=out, **options).saved, f"{name}.attack")
    return {f"{name}.attack": games_of("random", f"{name}.attack") for name in ATTACKS}


def store_proofs():
    """Returns what each says and does."""
    for name, game in PROOFS.items():
        fd.theory.solve_game(3, **game).proof.save(name)
    return {name: proof_in(name) for name in PROOFS}


def proof_in(name):
    played = fd.play("random", name, games=20, record=True)
    return [str(fd.theory.Proof.load(name)), digest(played.values, played.envy)]


def store_saved_games():
    """Returns the data of each one's page."""
    with tempfile.TemporaryDirectory() as out:
        options = {"table": "table.csv", "method": "beam", "steps": 100, "games": 2, "out": out}
        shutil.copy(stress("guarded:inner=utilitarian", horizon=60, **options, **OWED).instance, "owed-game.json")
    with tempfile.TemporaryDirectory() as out:
        options = {"information": "noisy", "advice": "totals:error=2", "steps": 100, "games": 2, "out": out}
        shutil.copy(stress("known-totals", horizon=8, **options).instance, "told-game.json")
    return {name: fd.replay(name).data["games"][0] for name in ("owed-game.json", "told-game.json")}


def row_model(env, **settings):
    """With weights that no version of torch changes."""
    model = PPO(fd.envs.RowPolicy, fd.envs.make_sb3_env(f"fairdiv/{env}-v0", n_agents=2, horizon=60, **settings))
    rng = np.random.Generator(np.random.SFC64(0))
    for weights in model.policy.parameters():
        weights.data[:] = torch.tensor(rng.random(weights.shape) - 0.5)
    return model


def store_policies():
    """Returns the games of each."""
    allocator = row_model("Allocator", observation="agents")
    adversary = row_model("Adversary", action="candidates", grid=4)
    fd.envs.PolicyAllocator(allocator, deterministic=True).save("policy-allocator.safetensors")
    fd.envs.PolicyAdversary(adversary).save("policy.attack", 2, 60)
    return {
        "policy-allocator.safetensors": games_of("policy-allocator.safetensors", "identical"),
        "policy.attack": games_of("random", "policy.attack"),
    }


def pythons_games():
    """The planner asks a Python rule in another way than a compiled one."""

    class Batched:
        def allocate_batch(self, state):
            return (state.item / (1 + state.utilities)).argmax(axis=1)

    rules = {"draws": lambda state: int(state.rng.integers(2)) * int(state.item.argmax()), "batched": Batched()}
    played = {name: fd.play(rule, "planner", 3, 5, games=2, seed=11, record=True) for name, rule in rules.items()}
    return {name: digest(each.values, each.owners) for name, each in played.items()}


def weighted_games(allocator):
    try:
        played = fd.play(allocator, "food-bank", 3, 45, games=2, seed=11, record=True, entitlements=[3, 2, 1])
    except fd.CannotPlayError:
        return None
    return digest(played.owners, played.envy)


def games_under_terms(allocator):
    """A digest for each entry of `UNDER_TERMS`, or None where the allocator cannot play."""
    digests = []
    for adversary, terms in UNDER_TERMS:
        try:
            played = fd.play(allocator, adversary, 3, 30, games=2, seed=11, record=True, **terms)
            digests.append(digest(played.values, played.owners))
        except fd.CannotPlayError:
            digests.append(None)
    return digests


def resolved_players():
    """One of each kind that a stored study may have to know again. In the folder of the stored files."""
    poorest = specs.allocator("mine.py:Poorest")
    allocators = {
        "a class": poorest,
        "a function": importlib.import_module(type(specs.allocator("notes.py:Recent")).__module__).Recent.allocate,
        "guarded": fd.guard(poorest, 50),
        "compiled": fd.compiled(poorest),
        "a list": [poorest, "pace"],
        "a policy": fd.envs.PolicyAllocator(np.negative),
        "a policy for chores": fd.envs.PolicyAllocator(np.negative, kind="chores"),
        "a model": fd.envs.PolicyAllocator(row_model("Allocator", observation="agents", advice="totals", **OWED)),
    }
    allocators |= {f"the object {card.name}": card.player() for card in specs.cards("allocator")}
    allocators |= {str(path): specs.allocator(path) for path in sorted(Path().glob("*/allocator.safetensors"))}
    stored = sorted([*Path().glob("*.attack"), *Path().glob("*.proof")])
    adversaries = {str(path): specs.adversary(path) for path in stored}
    built_in = [card.name for card in specs.cards("adversary") if card.name != "sequence"]
    built_in += [f"{name}:table=table.csv" for name in ("sequence", "identical", "independent", "drifting", "attack")]
    adversaries |= {f"the adversary {spec}": specs.adversary(spec) for spec in built_in}
    adversaries["a policy that attacks"] = fd.envs.PolicyAdversary(np.negative, grid=2)
    adversaries["a model that attacks"] = fd.envs.PolicyAdversary(row_model("Adversary", action="candidates", **OWED))
    resolved = {name: specs.resolve_allocator(each) for name, each in allocators.items()}
    resolved |= {name: specs.resolve_adversary(each) for name, each in adversaries.items()}
    return resolved


def study_of_objects():
    return Study(["pace", "random"], {"matrix": Correlated(np.array([[1, 0.5], [0.25, 1]]))}, horizons=8, games=4)


def studies():
    in_files = {name: f"{name}.toml" for name in ("study", "attacked", "owed", "swept", "listed")}
    return in_files | {"study-of-objects": study_of_objects()}


def digest(*arrays):
    content = b"".join(np.ascontiguousarray(array, float).tobytes() for array in arrays)
    return hashlib.sha256(content).hexdigest()[:10]


def games_of(allocator, adversary):
    """A digest of two games at each size, or None where the pair cannot play."""
    digests = []
    for n, horizon in SIZES:
        try:
            played = fd.play(allocator, adversary, n, horizon, games=2, seed=11, record=True)
            digests.append(digest(played.values, played.owners))
        except (fd.CannotPlayError, fd.PlayerError):
            digests.append(None)
    return digests


def is_portable(allocator, adversary):
    """Some ties depend on the last digit of NumPy's exp, which differs between processors.

    Items outside a prior go to the highest bid, and can tie exactly. The planner seeks ties, and here it finds one.
    """
    if (allocator, adversary) == ("learned-v2:waste_weight=0.05", "planner:waste_weight=0.25"):
        return False
    return "prior" not in allocator or TABLE in adversary or adversary in ("segments", "envy-walk")


def markets():
    """Where a market has ties, its shares depend on the method, and the rounding allocators' play on them."""
    digests = {}
    for n, m in ((3, 3), (5, 9), (8, 4), (12, 30), (30, 3), (60, 5)):
        rng = np.random.Generator(np.random.SFC64(n))
        tables = [(rng.random((n, m)) * levels).astype(int) for levels in (2, 3, 4, 6) for _ in range(5)]
        solved = [*map(equilibrium, tables), *map(cisef, tables if n < 30 else tables[::5])]
        digests[f"{n} x {m}"] = digest(*(each.shares for each in solved))
    return digests


def episode_of(name, settings):
    env = gym.make(f"fairdiv/{name}-v0", **settings)
    space, rng = env.action_space, np.random.Generator(np.random.SFC64(3))
    seen, rewards, info = [env.reset(seed=11)[0]], [], {}
    while not info:
        if isinstance(space, gym.spaces.Box):
            action = (2 * rng.random(space.shape) - 1).astype(np.float32)
        else:
            action = (rng.random(space.shape) * getattr(space, "nvec", getattr(space, "n", None))).astype(int)
        observation, reward, _, _, info = env.step(action)
        seen.append(observation)
        rewards.append(reward)
    box = env.observation_space
    return {
        "action_space": repr(space),
        "observation_space": [list(box.shape), box.dtype.name, digest(box.low, box.high)],
        "observations": digest(seen),
        "rewards": rewards,
        "info": info,
    }


def parameters_of(function):
    """Each named parameter: its name, whether it may be given by position, and its default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (ValueError, TypeError):  # an exception class, or a constant
        return []
    return [
        [each.name, each.kind is not each.KEYWORD_ONLY, None if each.default is each.empty else repr(each.default)]
        for each in parameters
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def surface_of(public):
    """A public name's parameters; and for a class, its fields and the methods that we wrote."""
    surface = {"": parameters_of(public)}
    if inspect.isclass(public):
        surface |= {field.name: [] for field in dataclasses.fields(public)} if dataclasses.is_dataclass(public) else {}
        for name, member in inspect.getmembers(public):
            home = getattr(getattr(member, "fget", getattr(member, "func", member)), "__module__", None) or ""
            if not name.startswith("_") and home.startswith("fairdiv_gym"):
                surface[name] = parameters_of(member) if inspect.isroutine(member) else []
    return surface


def public_names():
    modules = [importlib.import_module(f"fairdiv_gym{name}") for name in MODULES]
    return {module.__name__: {name: surface_of(getattr(module, name)) for name in module.__all__} for module in modules}


def flags_of(parser=None, command="fairdiv"):
    """For each command, each flag's action and default."""
    flags = {command: {}}
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                flags |= flags_of(inner, f"{command} {name}")
        else:
            name = action.option_strings[-1] if action.option_strings else action.dest
            flags[command][name] = [type(action).__name__, repr(action.default)]
    return flags


def json_of(command):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main([*command.split(), "--json"])
    return json.loads(printed.getvalue())


def keys_of(content, path=""):
    """Every path of keys, such as /rows/metrics/envy/mean."""
    if isinstance(content, dict):
        return {key for name, inner in content.items() for key in {f"{path}/{name}", *keys_of(inner, f"{path}/{name}")}}
    return {key for inner in content for key in keys_of(inner, path)} if isinstance(content, list) else set()


def opponent_for(checkpoint):
    return "rota" if "chores" in str(checkpoint) else "identical"


def store_files():
    """One stored file of each kind, in the current folder. The runs and the studies are left half done."""

    def stop_after_a_round(share):
        if share > 0:
            raise KeyboardInterrupt

    for name, text in USERS_FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    for name, run in RUNS.items():
        with contextlib.suppress(KeyboardInterrupt):
            run(out=name, advance=stop_after_a_round)
        shutil.rmtree(f"{name}/tensorboard")
    for name, study in studies().items():
        run_study(study, name)
        shutil.copy(f"{name}/results.parquet", f"{name}.parquet")
        for unfinished in [*Path(name).glob("*.parquet"), *Path(name).glob("summary.*"), *Path(name).glob("*/0-0-*")]:
            unfinished.unlink()
    json_of("solve --horizon 6 --allocator greedy-envy --out .")
    allocators = {
        str(path): games_of(path, opponent_for(path)) for path in sorted(Path().glob("*/allocator.safetensors"))
    }
    return allocators | {str(path): games_of("pace", path) for path in sorted(Path().glob("*/adversary.safetensors"))}


def record(folder):
    listed = json_of("list")
    allocators = [card["name"] for card in listed["allocators"]] + MORE_ALLOCATORS
    adversaries = [card["name"] for card in listed["adversaries"] if card["name"] not in ("sequence", "attack")]
    adversaries += MORE_ADVERSARIES
    pins = {
        "games": {
            first: {second: games_of(first, second) for second in adversaries if is_portable(first, second)}
            for first in allocators
        },
        "envs": {json.dumps(env): episode_of(*env) for env in ENVS},
        "weighted": {allocator: weighted_games(allocator) for allocator in allocators},
        "terms": {allocator: games_under_terms(allocator) for allocator in allocators if "prior" not in allocator},
        "asked": pythons_games(),
        "markets": markets(),
        "names": public_names(),
        "flags": flags_of(),
    }
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        pins["json"] = {command: sorted(keys_of(json_of(command))) for command in COMMANDS}
    (folder / "stored").mkdir(parents=True)
    with contextlib.chdir(folder / "stored"):
        pins["checkpoints"] = store_files() | store_attacks() | store_policies()
        pins["live"], pins["proofs"], pins["saved"] = store_live_games(), store_proofs(), store_saved_games()
        pins["identities"] = {name: each.identity.stored for name, each in resolved_players().items()}
    for name, pinned in pins.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in pinned.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    sys.argv[0] = "tests/release/recording.py"  # a manifest stores it
    record(Path(sys.argv[1]).resolve())
