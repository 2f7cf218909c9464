"""Timing side by side: the contenders take turns, so that a noisy machine slows them alike."""

import argparse
import logging
import operator
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

# With --tiny, a benchmark only shows that it still runs, and its figures mean nothing.
if "--tiny" in sys.argv:
    sys.argv.remove("--tiny")
    os.environ["TINY_BENCHMARK"] = "1"  # which its worker processes inherit
TINY = "TINY_BENCHMARK" in os.environ
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def sized(full: int, tiny: int = 2) -> int:
    return tiny if TINY else full


def budget(minutes: float) -> dict[str, float]:
    return {"steps": 1} if TINY else {"minutes": minutes}


def attack_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("--minutes", type=float, default=2)
    parser.add_argument("--only", action="append", help="the rows whose names hold this word")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    logging.getLogger("fairdiv_gym").setLevel("ERROR")
    return parser.parse_args()


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(*contenders: Callable[[], Any], rounds: int = 9, warm_up: bool = True) -> list[float]:
    """Each one's median seconds, after a round that warms up."""
    if TINY:
        rounds = 1
        warm_up = False
    times = [[seconds(work) for work in contenders] for _ in range(warm_up + rounds)][warm_up:]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python that runs `code`."""
    report = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    return int(subprocess.check_output([sys.executable, "-c", code + report], text=True).split()[-1]) / 1000


def report(what: str, figure: float, target: str, detail: str = "") -> None:
    """`target` is such as ">= 100" or "< 1.1", or empty."""
    verdict = ""
    if target and not TINY:
        sign, bound = target.split()
        verdict = f"target {target:<8} {'met' if _COMPARISONS[sign](figure, float(bound)) else 'MISSED'}"
    print(f"{what:<70} {figure:>8.4g}  {verdict:<23} {detail}", flush=True)
