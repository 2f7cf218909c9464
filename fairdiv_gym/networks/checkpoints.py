"""A checkpoint is one safetensors file: weights, and JSON metadata. Opening one runs no code."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, brief, flag, number, one_of, whole
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.game.kinds import GOODS, Kind
from fairdiv_gym.game.knowledge import Advice
from fairdiv_gym.game.players import Seat
from fairdiv_gym.networks.layout import MOST_WIDTH, WIDTH
from fairdiv_gym.networks.network import FEATURE_SETS, Network, advice_for_a_network

FORMAT = 5  # each format has only added entries, and one that is missing takes its default
SUFFIX = ".safetensors"


def write_tensors(path: files.PathLike, tensors: Mapping[str, np.ndarray], metadata: Mapping[str, object]) -> Path:
    from safetensors.numpy import save

    arrays = {name: np.asarray(tensor, order="C") for name, tensor in tensors.items()}
    return files.write(path, save(arrays, {key: json.dumps(value) for key, value in metadata.items()}))


def read_tensors(path: files.PathLike, kind: str, newest: int) -> tuple[dict[str, np.ndarray], Stored]:
    from safetensors import safe_open

    files.read_bytes(path)  # for its errors
    try:
        with safe_open(files.expanded(path), "numpy") as file:
            texts = file.metadata() or {}  # in a random order, which no fingerprint may depend on
            ours = texts.get("kind") == json.dumps(kind)
            metadata = {key: json.loads(text) for key, text in sorted(texts.items())} if ours else None
            files.stored(metadata, path, kind, newest)
            return {name: file.get_tensor(name) for name in file.keys()}, metadata or {}  # noqa: SIM118
    except InputError:
        raise
    except Exception as error:  # the library has no one type for a bad file
        raise InputError(
            f"{path} is cut short, or is no safetensors file ({error}).\nCopy or train it again."
        ) from None


def architecture(network: Network) -> dict[str, object]:
    """All that it takes to play the weights."""
    return {
        "seat": network.seat,
        "reads": network.reads,
        "features": FEATURE_SETS[network.seat][network.reads],
        "width": network.width,
        "grid": network.grid,
        "has_tiny_values": network.has_tiny_values,
        "is_guarded": network.is_guarded,
        "waste_weight": network.waste_weight,
        "margin": network.margin,
        "sharpness": network.sharpness,
        "items": str(network.kind),
        "advice": network.advice and str(network.advice),
    }


def guard_kind(given: object) -> bool | str:
    """From an unchecked `Network.is_guarded`."""
    if isinstance(given, str):
        return one_of("guard", given, limits.GUARD_NAMES)
    return flag("guard", given)


def network_of(about: Stored, seat: Seat, weights: np.ndarray | Mapping[str, np.ndarray]) -> Network:
    """From an unchecked `architecture`, and flat weights or tensors."""
    reads = one_of("set of features", about.get("reads"), FEATURE_SETS[seat])
    if about.get("features", list(FEATURE_SETS[seat][reads])) != list(FEATURE_SETS[seat][reads]):
        raise InputError(f"Its features are not those of the set {reads!r}.")
    blank = Network(
        seat,
        reads,
        np.zeros(0, np.float32),
        None if about.get("grid") is None else limits.grid(about["grid"]),
        about,
        whole("Its width", about.get("width", WIDTH), 1, MOST_WIDTH),
        flag("has_tiny_values", about.get("has_tiny_values", False)),
        guard_kind(about.get("is_guarded", False)),
        limits.waste_weight(about.get("waste_weight", DEFAULT_WASTE_WEIGHT)),
        Kind.of(about.get("items", GOODS)),
        number("Its margin", about.get("margin", 0), 0),
        number("Its sharpness", about.get("sharpness", 0), 0, 1e6),
        advice_for_a_network(Advice.of_plain(about.get("advice"))),
    )
    if blank.advice and (seat == "adversary" or blank.ignores_horizon):
        raise InputError("It names advice, which no such network reads.")
    if isinstance(weights, Mapping):
        expected = {name: (tensor.shape, np.float32) for name, tensor in blank.layout.tensors.items()}
        if {name: (tensor.shape, tensor.dtype) for name, tensor in weights.items()} != expected:
            raise InputError(f"Its tensors, {brief(sorted(weights))}, are not those of our network.")
        weights = np.concatenate([weights[name].ravel() for name in expected])
    if weights.shape != (blank.layout.size,) or not np.all(np.abs(weights) < 1e9):  # so that no score can overflow
        raise InputError("Some of its weights are missing, NaN or enormous.")
    return replace(blank, weights=weights)


def save(network: Network, path: files.PathLike) -> Path:
    about = {**network.about, "kind": "checkpoint", "format": FORMAT, **architecture(network)}
    return write_tensors(path, network.tensors(), about)


def load(path: files.PathLike, seat: Seat) -> Network:
    tensors, about = read_tensors(path, "checkpoint", FORMAT)
    if about.get("seat") != seat:
        raise InputError(f"{path} holds an {about.get('seat')}, not an {seat}.\nGive it the other seat.")
    try:
        return network_of(about, seat, tensors)
    except InputError as error:
        raise InputError(f"{path} is a damaged checkpoint. {error}") from None


@cache
def shipped(name: str, seat: Seat) -> Network:
    return load(Path(__file__).with_name("shipped") / f"{name}{SUFFIX}", seat)
