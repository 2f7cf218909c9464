"""From the state that an earlier release stored for a run, to one that today's method goes on from.

In format 1 every run learned by PPO. In format 2, `train` had today's learner, and `stress` today's searches.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from fairdiv_gym.base import files
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.locks import LOCK_FILE
from fairdiv_gym.base.notices import log
from fairdiv_gym.networks.network import Network

Arrays = dict[str, np.ndarray]
State = tuple[Arrays, Stored]
FOLDER_NAMERS = (
    "0.4.0",
    "0.3.0",
)  # the releases that gave a run's default folder another name than today's


def is_outdated(about: Stored) -> bool:
    return bool(about["format"] < 3)


def carried_over(arrays: Arrays, about: Stored, folder: Path, checkpoint: Path) -> State:
    """The run's files are first copied aside, as they were."""
    home = folder / f"format-{about['format']}"
    for path in (*folder.iterdir(), checkpoint):
        if path.is_file() and path.name != LOCK_FILE and not (home / path.name).exists():
            files.write(home / path.name, files.read_bytes(path))
    log.info(f"{folder} is from an earlier release. It goes on from its best so far, by today's method.")
    log.info(f"Its files, as they were, are in {home}.")
    config = about["config"]
    return _MIGRATIONS[str(config["job"])](arrays, about["counts"], config)


def _train(arrays: Arrays, counts: Stored, config: Mapping[str, object]) -> State:
    if "average" in arrays:
        return arrays, counts
    old = Network("allocator", str(config["reads"]), arrays["best"])
    weights = old.weights if old.reads == "envy" else old.reading("prices").weights
    return dict.fromkeys(("weights", "average", "best"), weights), {"best": 1.0, "items": 10 * counts["steps"]}


def _stress(arrays: Arrays, counts: Stored, config: Mapping[str, object]) -> State:
    accounts = counts.get("accounts") or {"learned": {"steps": counts["steps"]}}
    kept = {name: array for name, array in arrays.items() if name.startswith(("kept/", "best/"))}
    records = {name: {"steps": account["steps"]} for name, account in accounts.items()}
    for name in accounts.keys() - {"learned"}:  # the learned method is scored again after its next round
        records[name] |= {key: accounts[name][key] for key in ("rounds", "due", "score", "words")}
    if "best" in arrays:
        kept.pop("best/learned", None)
        kept["kept/learned/0/best"] = arrays["best"]
    specs = {name: {"spec": account["spec"]} for name, account in accounts.items() if account.get("spec")}
    return kept, {"records": records, "policies": specs, "has_chance": counts.get("has_chance", False)}


def _selfplay(arrays: Arrays, counts: Stored, config: Mapping[str, object]) -> State:
    rounds = [[{"attack": row["learned"], **row} for row in rows] for rows in counts["rounds"]]
    kept = {"rounds": rounds, "best_round": counts["best_round"], "steps": counts["steps"]}
    return {"network": arrays["best"]}, kept


def _probe(arrays: Arrays, counts: Stored, config: Mapping[str, object]) -> State:
    return {"parents": np.concatenate([arrays["best"][None], arrays["parents"]])}, {"steps": counts["steps"] / 2}


_MIGRATIONS: dict[str, Callable[..., State]] = {
    "train": _train,
    "stress": _stress,
    "selfplay": _selfplay,
    "probe": _probe,
}
