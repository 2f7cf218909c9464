"""Whether time limits hold, and how soon Ctrl-C is obeyed. Run as `python -m benchmarks.limits [WORD…]`.

Each command runs in a process of its own, after a first run that compiles what it needs.
"""

import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.timing import TINY, report, seconds

POLICY = """
import gymnasium, fairdiv_gym as fd
from stable_baselines3 import PPO

def policy():
    env = gymnasium.make("fairdiv/Allocator-v0", n_agents=5, horizon=200)
    return fd.envs.PolicyAllocator(PPO("MlpPolicy", env, seed=0))

Policy = policy()
"""
ON_A_POLICY = "stress policy.py:Policy --agents 5 --horizon 200 --minutes 0.1"
LIMITED = {
    "solve --agents 6 --grid 5 --horizon 8 --time-limit 2": 2,
    "solve --grid 1000 --objective ef1 --horizon 6 --time-limit 2": 2,
    "solve --grid 1000 --horizon 600 --time-limit 2": 2,
    "solve --grid 100 --horizon 100 --waste-weight 0.25 --time-limit 2": 2,
    "solve --grid 10 --horizon 100 --allocator potential --time-limit 2": 2,
    "stress potential --agents 40 --horizon 2000 --minutes 0.05": 3,
    "stress learned-v2 --agents 5 --horizon 200 --minutes 0.2": 12,
    "stress pace --agents 3 --smallest --minutes 0.1": 6,
    ON_A_POLICY: 6,
    "train --minutes 0.2": 12,
    "selfplay --agents 3 --minutes 0.2": 12,
}
_FAIRDIV = "-m fairdiv_gym"
_PLAY = "import numpy as np, fairdiv_gym as fd; rng = np.random.default_rng(0); "
INTERRUPTED = {
    "solve, on grid 1,000": f"{_FAIRDIV} solve --grid 1000 --horizon 600",
    "solve, for 6 agents": f"{_FAIRDIV} solve --agents 6 --grid 5 --horizon 8 --time-limit 100",
    "stress": f"{_FAIRDIV} stress potential --agents 40 --horizon 2000",
    "weighted mms_ratio": "fd.play('pace', 'identical', 8, 20, 999, entitlements=range(8, 16), measures='mms_ratio')",
    "regret, 1,500 × 1,500": "fd.play('pace', fd.adversaries.Sequence(rng.random((1500, 1500))), measures='regret')",
    "long games of learned-v2": "fd.play('learned-v2', 'identical', 50, 10**6, 100)",
    "long games of the planner": "fd.play('learned-v2', 'planner', 20, 10**5, 100)",
}
_BEFORE_CTRL_C = 1 if TINY else 6  # seconds
_COMPILING = "Compiling"


def _start(arguments: str, folder: str) -> "subprocess.Popen[str]":
    words = shlex.split(arguments) if arguments.startswith("-m") else ["-c", _PLAY + arguments]
    return subprocess.Popen(
        [sys.executable, *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a job in the background ignores it
    )


def _run(command: str) -> bool:
    """Returns whether it had to compile."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "policy.py").write_text(POLICY)
        process = _start(f"{_FAIRDIV} {command}", folder)
        notices = process.communicate()[1]
    if process.returncode:
        raise RuntimeError(notices)
    return _COMPILING in notices


def time_limit(command: str, limit: float, busy: int = 0) -> None:
    if not TINY:
        for _ in range(5):
            if not _run(command):
                break
    with ExitStack() as stack:
        for _ in range(busy):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        taken = seconds(lambda: _run(command))
    what = command + f", beside {busy} busy processes" * bool(busy)
    report(what, taken / (1.2 * limit + 3), "<= 1", f"{taken:.1f} s, over 1.2 × the limit + 3 s")


def ctrl_c(what: str, arguments: str) -> None:
    for attempt in range(1, 2 if TINY else 6):
        with tempfile.TemporaryDirectory() as folder:
            process = _start(arguments, folder)
            time.sleep(attempt * _BEFORE_CTRL_C)
            if process.poll() is not None:
                raise RuntimeError(f"{what} ended before Ctrl-C: {process.communicate()[1]}")
            process.send_signal(signal.SIGINT)
            started = time.monotonic()
            notices = process.communicate()[1]
        if _COMPILING not in notices:
            break
    report(f"Ctrl-C in {what}: seconds", time.monotonic() - started, "<= 2")


if __name__ == "__main__":
    words = ["on grid 1,000", "--horizon 600"] if TINY else sys.argv[1:] or [""]
    for command, limit in LIMITED.items():
        if any(each in command for each in words):
            time_limit(command, limit)
    if any(each in ON_A_POLICY for each in words):
        time_limit(ON_A_POLICY, LIMITED[ON_A_POLICY], busy=2)
    for what, arguments in INTERRUPTED.items():
        if any(each in what for each in words):
            ctrl_c(what, arguments)
