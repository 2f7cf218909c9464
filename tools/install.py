"""Install the checkout into .venv, for make. It needs nothing but Python itself."""

import argparse
import os
import subprocess
import sys
import venv
from importlib.metadata import distributions
from pathlib import Path

PINNED = ["--constraint", "constraints.txt", "--only-binary", ":all:"]


def pip(*arguments: str) -> bool:
    """Shows each download as it starts, and any error. Returns whether it succeeded."""
    command = [".venv/bin/python", "-m", "pip", "install", "--disable-pip-version-check", *arguments]
    if not sys.dont_write_bytecode:  # Python then compiles the few modules that it imports, which halves the wait
        command.append("--no-compile")
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as running:
        for line in running.stdout or ():
            words = line.split()
            if words[:1] == ["Downloading"] and line.rstrip().endswith(("MB)", "GB)")):
                print(
                    f"  downloading {words[1].rpartition('/')[2].partition('-')[0]} {' '.join(words[2:])}", flush=True
                )
            elif words[:2] == ["Installing", "collected"]:
                print(f"  unpacking {len(words) - 3} packages", flush=True)
    return running.returncode == 0


def install(*what: str) -> bool:
    if pip(*PINNED, *what):
        return True
    print(
        "The pinned versions have no wheels for this machine. Trying the ranges in pyproject.toml instead.", flush=True
    )
    return pip("--prefer-binary", *what)


def installed() -> set[str]:
    return {each.name for each in distributions(path=list(map(str, Path(".venv").glob("lib/*/site-packages"))))}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--torch-index", default="")
    parser.add_argument("--development", action="store_true")
    given = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")
    if not Path(".venv/bin/pip").exists():
        venv.create(".venv", with_pip=True, symlinks=True)
    if "torch" not in installed():
        print("Installing into .venv. That takes a few minutes, and about 2 GB of disk.", flush=True)
        if sys.platform == "linux" and not given.torch_index:
            print("On Linux, the usual torch adds about 4.5 GB of CUDA libraries, which are never used here.")
            print("To do without them, stop now and add TORCH_INDEX=<the CPU index that PyTorch's site names> to make.")
        # torch goes first, so that no other package pulls in a different build of it.
        if not install(*["--index-url", given.torch_index] * bool(given.torch_index), "torch") and given.torch_index:
            sys.exit(f"torch could not be installed from {given.torch_index}. Check TORCH_INDEX, or leave it out.")
    what = ["--editable", ".[dev]" if given.development else "."]
    if "torch" not in installed():
        print("torch has no wheel for this machine. All but reinforcement learning will work.", flush=True)
        what = [*requirements_without_torch(given.development)]
        if not pip("--no-deps", "--editable", "."):
            sys.exit("The installation failed.")
    if not install(*what):
        sys.exit("The installation failed; pip says why above.")


def requirements_without_torch(development: bool) -> list[str]:
    import tomllib

    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["dev"] * development
    return [each for each in needed if not each.startswith(("torch", "stable-baselines3", "sb3", "tensorboard"))]


if __name__ == "__main__":
    main()
