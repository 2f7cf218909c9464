"""What every format yields."""

from typing import NamedTuple

import numpy as np

from fairdiv_gym.tables.logs import Log
from fairdiv_gym.tables.source import Labelled, TextRow


class Loaded(NamedTuple):
    cells: np.ndarray | Labelled | Log | list[TextRow]
    separator: str = ""  # of delimited text
    notes: tuple[str, ...] = ()
    has_header: bool = False  # as the format itself tells
    numbers: np.ndarray | None = None  # of labelled cells, where they were read in bulk
