"""The largest inputs that we accept. Each is checked before anything is allocated."""

import hashlib
from numbers import Integral

from fairdiv_gym.base.errors import InputError, number, whole

AGENTS = 4_096  # a game holds three n × n matrices: 400 MB
HORIZON = 10**12
GAMES = 10**8
SEED = 2**63 - 1
GRID = 10**6
TYPES = 10**6
MARKET_AGENTS = 1_000
MARKET_TYPES = 100_000  # for the rounding allocators; independent agents multiply their supports
TABLE_CELLS = 10**7
FILE_BYTES = 100 * 2**20
RESULT_BYTES = 4 * 2**30  # what one call may return, recording included
SOLVER_BYTES = 2 * 2**30
SOLVER_GRID = 1_000
SOLVER_STEPS = 5 * 10**10  # of the induction with a waste weight: about a minute
HINDSIGHT_ENTRIES = 5 * 10**6
WASTE_WEIGHT = 1e6
ENTITLEMENT_RATIO = 10_000  # of the largest to the least
FRONTIER_AGENTS = 40
ROLLOUT_BYTES = 2**29
SEQUENCE_BYTES = 2**24  # an attack holds some dozens of these
KEPT_ITEMS_BYTES = 2**27  # of one game, under advice or ranks: about 16 million values
BATCH_BYTES = 4 * 2**30  # of the games that are played at once, as in a vector env

AUDIT_STEPS = 40_000  # for each of its searches, by default
GUARD_NAMES = ("tight", "learned", "unit-free")  # beside the default one, as `guard=` takes them
DEFAULT_WASTE_WEIGHT = 0.25  # cost = envy + this × waste, unless the user says otherwise


def agents(value: object) -> int:
    return whole("The number of agents", value, 2, AGENTS)


def horizon(value: object) -> int:
    return whole("The horizon", value, 1, HORIZON)


def games(value: object) -> int:
    return whole("The number of games", value, 1, GAMES)


def seed(value: object) -> int:
    """A larger one than compiled code can hold, as Gymnasium allows, stands for a seed that is hashed from it."""
    if isinstance(value, Integral) and int(value) > SEED:
        return int.from_bytes(hashlib.sha256(hex(int(value)).encode()).digest()[:8]) & SEED
    return whole("The seed", value, 0, SEED)


def grid(value: object) -> int:
    return whole("The grid", value, 1, GRID)


def scale(given: object) -> float:
    return number("scale", given, 1e-100, 1e100)


def waste_weight(value: object) -> float:
    return number("The waste weight", value, 0, WASTE_WEIGHT)


def rollout(n_agents: int, horizon: int, fix: str = "") -> None:
    """A round of training holds whole games, and their gradients take about 1 kB an agent and step."""
    fix = fix or "Train on fewer agents or a shorter horizon: the network then plays any size."
    fits("One round of training", 1000 * n_agents * max(4 * horizon, 1024), ROLLOUT_BYTES, fix)


def in_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def fits(what: str, size: int, limit: int, fix: str) -> None:
    if size > limit:
        raise InputError(f"{what} would take {in_bytes(size)}, and the limit is {in_bytes(limit)}.\n{fix}")
