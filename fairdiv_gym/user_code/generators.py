"""The random generators that a user's code may hold, behind one interface. A `Generator` holds a `BitGenerator`."""

import random
import sys
from typing import Any

import numpy as np


def is_generator(value: object) -> bool:
    if isinstance(value, np.random.BitGenerator | np.random.RandomState | random.Random):
        return not isinstance(value, random.SystemRandom)
    return type(value).__name__ == "Generator" and type(value).__module__ in ("torch", "torch._C")


def global_generators() -> dict[str, object]:
    if "torch" in sys.modules:
        torch = {"torch's generator": sys.modules["torch"].default_generator}
    else:
        torch = {}
    return {"np.random": vars(np.random.mtrand)["_rand"], "the module random": vars(random)["_inst"], **torch}


def state_of(generator: Any) -> object:
    if isinstance(generator, np.random.BitGenerator):
        return generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state()


def set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = state
    else:
        (generator.setstate if isinstance(generator, random.Random) else generator.set_state)(state)


def reseed(generator: Any, seed: int) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seed).state
    else:
        getattr(generator, "manual_seed", generator.seed)(seed)
