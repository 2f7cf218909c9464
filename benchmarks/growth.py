"""How time and memory grow at ten times the agents, and at ten times the items. Each size has a process of its own."""

import subprocess
import sys

from benchmarks.timing import report, sized

_SPARRING = (
    "PPO(RowPolicy, make_sb3_env('fairdiv/Allocator-v0', 4, adversary='planner', observation='agents', n_agents=n, "
    "horizon=T), n_steps=128).learn(512, callback=Sparring(steps=200))"
)
# What is run, and its usual agents and items.
WORK = {
    "steady": ("fd.play('steady', 'identical', n, T, 100, threads=1)", 5, 1000),
    "the unit-free guard": ("fd.play(fd.guard('pace', unit_free=True), 'identical', n, T, 100, threads=1)", 5, 1000),
    "eligibility": ("fd.play('pace', 'identical:grid=2', n, T, 1000, threads=1, eligibility=True)", 5, 1000),
    "a guard that discards": ("fd.play(fd.guard('pace', 1), 'identical', n, T, 100, threads=1, discard=True)", 5, 1000),
    "stress in model 3": ("fd.stress('pace', n, T, model=3, steps=2000, games=20, growth=False)", 3, 100),
    "stress with hostile items": ("fd.stress('pace', n, T, hostile=10, steps=2000, games=20, growth=False)", 3, 100),
    "an audit": ("fd.audit('utilitarian', n, T, steps=200, games=10, jobs=1)", 3, 30),
    "a round of sparring": (_SPARRING, 3, 10),
}
_PROGRAM = """
import logging, time, fairdiv_gym as fd
logging.getLogger('fairdiv_gym').setLevel('ERROR')
if 'PPO' in {work!r}:
    from stable_baselines3 import PPO
    from fairdiv_gym.envs import RowPolicy, Sparring, make_sb3_env
for n, T in {sizes}:  # the first loads what the second needs
    started = time.process_time()
    {work}
peak = next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line)
print(time.process_time() - started, int(peak) / 1000)
"""


def seconds_and_megabytes(work: str, n: int, horizon: int) -> list[float]:
    program = _PROGRAM.format(work=work, sizes=[(3, 10), (n, horizon)])
    return [float(word) for word in subprocess.check_output([sys.executable, "-c", program], text=True).split()[-2:]]


if __name__ == "__main__":
    for name, (work, n, horizon) in list(WORK.items())[: sized(len(WORK), 1)]:
        seconds_and_megabytes(work, n, horizon)  # compiles
        usual, memory = seconds_and_megabytes(work, n, horizon)
        report(f"{name}, at ({n}, {horizon:,}): seconds", usual, "", f"{memory:.0f} MB")
        for what, size in (("agents", (10 * n, horizon)), ("items", (n, 10 * horizon))):
            taken, peak = seconds_and_megabytes(work, *size)
            report(f"  ten times the {what}: time ÷ that", taken / usual, "", f"{peak:.0f} MB")
