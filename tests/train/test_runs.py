import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.numpy import save_file

import fairdiv_gym as fd
from fairdiv_gym.matches import specs
from fairdiv_gym.networks import checkpoints
from fairdiv_gym.networks.actor import Actor
from fairdiv_gym.train import selfplay, stress, train

SHIPPED = Path(checkpoints.__file__).with_name("shipped")
JOBS = {
    "train": lambda **more: train(["identical", "food-bank"], 3, 20, steps=5000, games=2, **more),
    "stress": lambda **more: stress("random", 2, 8, steps=60_000, games=2, growth=False, **more),
    "selfplay": lambda **more: selfplay(2, 4, grid=2, steps=100_000, **more),
}


def weights(result):
    return (result.adversary if hasattr(result, "adversary") else result.allocator).network.weights


def interrupting(after):
    calls = []

    def advance(share):
        calls.append(share)
        if len(calls) > after:
            raise KeyboardInterrupt

    return advance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "after"), [("train", 2), ("stress", 6), pytest.param("selfplay", 1, marks=pytest.mark.slow)]
)
def test_a_run_that_is_interrupted_and_resumed_gives_the_same_weights(job, after, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        JOBS[job](out=tmp_path, advance=interrupting(after))
    assert list(tmp_path.glob("a*.safetensors"))
    assert np.array_equal(weights(JOBS[job](out=tmp_path)), weights(JOBS[job]()))
    assert list(tmp_path.glob("tensorboard/events.*"))
    with pytest.raises(fd.InputError, match="another seed"):
        JOBS[job](out=tmp_path, seed=1)


@pytest.mark.parametrize("job", ["train", "stress"])
def test_a_run_that_diverges_stops_and_keeps_its_best(job, tmp_path, monkeypatch):
    honest, calls = Actor.forward, []

    def poisoned(self, rows):
        calls.append(None)
        if len(calls) > (40 if job == "train" else 100):
            self.tensors["head"].data[0] = np.nan
        return honest(self, rows)

    monkeypatch.setattr(Actor, "forward", poisoned)
    result = JOBS[job](out=tmp_path / "policy.safetensors", **({"method": "beam,learned"} if job == "stress" else {}))
    assert result.diverged
    stored = checkpoints.load(result.checkpoint, "allocator" if job == "train" else "adversary")
    assert np.array_equal(stored.weights, weights(result))


@pytest.mark.slow
def test_the_commands_write_checkpoints_that_play_any_size(fairdiv):
    trained = fairdiv("train", "--agents", 3, "--horizon", 10, "--steps", 1, "--games", 5, "--seed", 7, "--json")
    with safe_open(trained["checkpoint"], "numpy") as file:
        about = {key: json.loads(text) for key, text in file.metadata().items()}
    assert (about["format"], about["seed"], about["config"]["steps"]) == (checkpoints.FORMAT, 7, 1)
    assert "torch" in about["versions"]
    attack = fairdiv("stress", trained["checkpoint"], "--horizon", 5, "--steps", 1, "--json")
    worst = fairdiv("replay", attack["instance"], "--json")["metrics"]["envy"]
    assert worst >= max(attack["methods"].values()) - 1e-9 > 0  # more, where an attack draws its items
    fixed = fairdiv("stress", trained["checkpoint"], "--horizon", 5, "--steps", 1, "--method", "beam", "--json")
    assert pytest.approx(fixed["best"]) == fairdiv("replay", fixed["instance"], "--json")["metrics"]["envy"]
    assert "staircase" in attack["built_in"]
    assert (
        "metrics"
        in fairdiv(
            "bench",
            "--allocator",
            trained["checkpoint"],
            "--adversary",
            attack["checkpoint"],
            "--agents",
            9,
            "--horizon",
            50,
            "--json",
        )["rows"][0]
    )
    assert "not an allocator" in fairdiv("bench", "--allocator", attack["checkpoint"], status=2)
    assert "only one" in fairdiv("train", "--steps", 1, "--minutes", 1, status=2)


def test_a_checkpoint_that_is_no_part_of_a_run_is_never_overwritten(tmp_path):
    shutil.copy(SHIPPED / "learned.safetensors", tmp_path / "mine.safetensors")
    with pytest.raises(fd.InputError, match="exists"):
        JOBS["train"](out=tmp_path / "mine.safetensors")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("truncated", "cut short"),
        ("foreign", "not a fairdiv-gym checkpoint"),
        ("newer", "Upgrade"),
        ("nan", "NaN"),
        ("shape", "tensors"),
    ],
)
def test_a_bad_checkpoint_is_refused_by_name(fault, message, tmp_path):
    path, (tensors, about) = (
        tmp_path / "bad.safetensors",
        checkpoints.read_tensors(SHIPPED / "learned.safetensors", "checkpoint", 1),
    )
    changed = {"nan": {"head": np.full(32, np.nan, np.float32)}, "shape": {"head": np.zeros(3, np.float32)}}.get(
        fault, {}
    )
    checkpoints.write_tensors(path, tensors | changed, about | {"format": checkpoints.FORMAT + (fault == "newer")})
    if fault == "truncated":
        path.write_bytes(path.read_bytes()[:-100])
    if fault == "foreign":
        save_file(tensors, path, {"format": "pt"})
    with pytest.raises(fd.InputError, match=f"bad.safetensors.*\n?.*{message}"):
        fd.play(str(path), "identical")


@given(st.integers(0, 1800), st.binary(min_size=1, max_size=3), st.integers(0, 3))
@settings(max_examples=300)
def test_any_bytes_give_a_checkpoint_or_our_error(tmp_path, start, noise, dropped):
    content = (SHIPPED / "learned-adversary.safetensors").read_bytes()
    (tmp_path / "c.safetensors").write_bytes(content[:start] + noise + content[start + (dropped or len(noise)) :])
    try:
        played = fd.play("random", str(tmp_path / "c.safetensors"), 2, 3, 1, record=True)
    except fd.InputError:
        return
    assert 0 <= played.values.min() <= played.values.max() <= 1


def test_a_checkpoint_that_is_loaded_again_is_the_same_player():
    players = [fd.guard(SHIPPED / "learned.safetensors") for _ in range(3)]
    assert len({specs.resolve_allocator(player).identity.stored for player in players}) == 1
