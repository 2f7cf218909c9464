"""A checkpoint is one safetensors file: weights, and JSON metadata. Opening one runs no code."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, brief, one_of
from fairdiv_gym.game.players import Seat
from fairdiv_gym.networks.network import FEATURE_SETS, Network, layout_of

FORMAT = 1
SUFFIX = ".safetensors"


def write_tensors(path: files.PathLike, tensors: Mapping[str, np.ndarray], metadata: Mapping[str, object]) -> Path:
    from safetensors.numpy import save

    arrays = {name: np.asarray(tensor, order="C") for name, tensor in tensors.items()}
    return files.write(path, save(arrays, {key: json.dumps(value) for key, value in metadata.items()}))


def read_tensors(path: files.PathLike, kind: str, newest: int) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    from safetensors import safe_open

    files.read_bytes(path)  # for its errors
    try:
        with safe_open(Path(path).expanduser(), "numpy") as file:
            texts = file.metadata() or {}
            ours = texts.get("kind") == json.dumps(kind)
            metadata = {key: json.loads(text) for key, text in texts.items()} if ours else None
            files.stored(metadata, path, kind, newest)
            return {name: file.get_tensor(name) for name in file.keys()}, metadata or {}  # noqa: SIM118
    except InputError:
        raise
    except Exception as error:  # the library has no one type for a bad file
        raise InputError(
            f"{path} is cut short, or is no safetensors file ({error}).\nCopy or train it again."
        ) from None


def save(network: Network, path: files.PathLike) -> Path:
    identity = {
        "kind": "checkpoint",
        "format": FORMAT,
        "seat": network.seat,
        "reads": network.reads,
        "grid": network.grid,
    }
    return write_tensors(path, network.tensors(), {**network.about, **identity})


def load(path: files.PathLike, seat: Seat) -> Network:
    tensors, about = read_tensors(path, "checkpoint", FORMAT)
    if about.get("seat") != seat:
        raise InputError(f"{path} holds an {about.get('seat')}, not an {seat}.\nGive it the other seat.")
    try:
        reads = one_of("set of features", about.get("reads"), FEATURE_SETS[seat])
        grid = None if about.get("grid") is None else limits.grid(about["grid"])
        sizes = {name: tensor.shape for name, tensor in layout_of(seat, reads).tensors.items()}
        if {name: (tensor.shape, tensor.dtype) for name, tensor in tensors.items()} != {
            name: (shape, np.float32) for name, shape in sizes.items()
        }:
            raise InputError(f"Its tensors, {brief(sorted(tensors))}, are not those of our network.")
        weights = np.concatenate([tensors[name].ravel() for name in sizes])
        if not np.all(np.abs(weights) < 1e9):  # so that no score can overflow
            raise InputError("Some of its weights are NaN or enormous.")
    except InputError as error:
        raise InputError(f"{path} is a damaged checkpoint. {error}") from None
    return Network(seat, reads, weights, grid, about)


@cache
def shipped(name: str, seat: Seat) -> Network:
    return load(Path(__file__).with_name("shipped") / f"{name}{SUFFIX}", seat)
