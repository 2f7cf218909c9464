"""Reading a large log and a survey, against pandas. Run as `python -m benchmarks.tables [SURVEY.csv]`.

The log is invented. So is the survey, unless one is named.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fairdiv_gym as fd
from benchmarks.timing import report, side_by_side, sized


def compare(users: int, movies: int, path: Path) -> None:
    rng = np.random.default_rng(0)
    rows = sized(10**6, 1000)
    user, movie = np.divmod(rng.permutation(users * movies)[:rows], movies)
    rating = rng.integers(1, 11, rows) / 2
    timestamp = 10**9 + rng.permutation(rows)
    pd.DataFrame({"userId": user, "movieId": movie, "rating": rating, "timestamp": timestamp}).to_csv(path, index=False)
    ours, theirs = side_by_side(
        lambda: fd.read_table(path, missing=0),
        lambda: pd.read_csv(path).pivot(index="userId", columns="movieId", values="rating"),
        rounds=5,
    )
    report(f"{users:,} × {movies:,}: read_table ÷ read_csv and pivot", ours / theirs, "<= 3", f"{ours:.2f} s")


def compare_on_a_survey(path: Path) -> None:
    ours, theirs = side_by_side(lambda: fd.read_table(path), lambda: pd.read_csv(path), rounds=101)
    report(f"{path.name}: read_table ÷ read_csv", ours / theirs, "<= 3", f"{1000 * ours:.1f} ms")


if __name__ == "__main__":
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        compare(sized(1000, 40), sized(1000, 40), Path(folder) / "ratings.csv")
        compare(sized(4000, 50), sized(2400, 50), Path(folder) / "ratings.csv")
        answers = np.random.default_rng(0).integers(0, 101, (3000, 50))
        pd.DataFrame(answers).add_prefix("thing ").to_csv(invented := Path(folder) / "survey.csv", index=False)
        compare_on_a_survey(Path(sys.argv[1]) if sys.argv[1:] else invented)
