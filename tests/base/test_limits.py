"""Past each limit the refusal comes before the allocation: under a memory cap, nothing else could."""

import subprocess
import sys

import numpy as np
import pytest

import fairdiv_gym as fd

TOO_MUCH = """
import io, resource, sys, zipfile
from pathlib import Path
import gymnasium as gym, numpy as np, fairdiv_gym as fd
from fairdiv_gym import market
from fairdiv_gym import studies
from fairdiv_gym import theory
from fairdiv_gym import train

fd.play("random", "identical", 2, 2, 1)
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))

with open("huge.csv", "wb") as file:
    file.truncate(10**10)
Path("wide.csv").write_text("1," * 2 * 10**7)
Path("spaced.txt").write_text("1 " * 4 * 10**7)
Path("sparse.csv").write_text("agent,item,value\\n" + "".join(f"a{k},i{k},1\\n" for k in range(20_000)))
with open("liar.npy", "wb") as file:
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as book, book.open("xl/styles.xml", "w") as part:
    for _ in range(60):
        part.write(bytes(10**7))

for attempt in '''
fd.play("random", "identical", 10**5)
fd.play("random", "identical", 5, 10**13)
fd.play("random", "identical", 5, 10, 10**9)
fd.play("random", "identical", 4000, 10, 10**7)
fd.play("random", "identical", 5, 10**9, 1, record=True)
fd.play("random", "identical:grid=10000000000")
fd.play("random", "correlated:types=10000000")
fd.play("clique-rounding", "identical", 1000)
fd.play("clique-rounding", "identical:grid=1000000", 1000)
fd.play("minimax", "identical", 2, 10**9)
fd.play("random", np.broadcast_to(0.5, (10**5, 10**5)))
fd.evaluate(np.broadcast_to(0.5, (10**5, 10**5)), np.zeros(10**5, int))
gym.make_vec("fairdiv/Allocator-v0", 10**7, n_agents=100)
market.equilibrium(np.broadcast_to(0.5, (10**5, 10**5)))
theory.game_value(10**4, 10, "potential")
theory.welfare_frontier(1000)
studies.Study(None, "identical", games=10**8)
train.train(horizon=10**8)
train.stress("random", 4000)
fd.read_table("huge.csv")
fd.read_table("wide.csv")
fd.read_table("spaced.txt")
fd.read_table("sparse.csv")
fd.read_table("liar.npy")
fd.read_table("bomb.xlsx")
'''.strip().splitlines():
    try:
        eval(attempt)
        print("ACCEPTED", attempt)
    except fd.InputError:
        print("refused")
    except MemoryError:
        print("OUT OF MEMORY", attempt)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_what_is_too_large_is_refused_under_a_memory_cap(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", TOO_MUCH], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["refused"] * 25


@pytest.mark.parametrize("allocator", ["utilitarian", "potential", "learned"])
def test_a_thousand_agents_play(allocator):
    played = fd.play(allocator, "identical", 1000, 20, 1)
    assert np.count_nonzero(played.utilities) > 10
