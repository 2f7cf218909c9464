"""A folder has one writer."""

import multiprocessing
import subprocess
import sys

import pytest

import fairdiv_gym as fd
from fairdiv_gym.studies import Study, load_study, run_study

STUDY = {"allocators": "pace", "adversaries": "food-bank", "horizons": 5, "games": 3}
WRITERS = {
    "study": lambda out, **more: fd.studies.running.run(Study(**STUDY), fd.matches.workers.Workers(), out, **more),
    "stress": lambda out, **more: fd.stress("pace", 2, 3, method="climb", steps=1, games=2, out=out, **more),
    "train": lambda out, **more: fd.train.train("identical", 2, 3, steps=1, games=2, out=out, **more),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_second_writer_is_refused_while_the_first_is_at_work_and_let_in_afterwards(name, tmp_path):
    refusals = []

    def meanwhile(share):
        if not refusals:
            with pytest.raises(fd.InputError, match="being written by another run") as refused:
                WRITERS[name](tmp_path)
            refusals.append(refused)

    WRITERS[name](tmp_path, advance=meanwhile)
    assert refusals
    WRITERS[name](tmp_path)


def test_a_process_that_is_killed_lets_go(tmp_path):
    code = "from fairdiv_gym.base.locks import writing_in\nwith writing_in('.'):\n    print(flush=True)\n    input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(fd.InputError, match="one writer"):
            run_study(Study(**STUDY), tmp_path)
        assert not (tmp_path / "manifest.json").exists()
        holder.kill()
    assert run_study(Study(**STUDY), tmp_path).equals(load_study(tmp_path))


def test_a_refused_run_lets_go(tmp_path):
    WRITERS["stress"](tmp_path)
    with pytest.raises(fd.InputError, match="another seed") as kept_with_its_frames:
        WRITERS["stress"](tmp_path, seed=1)
    assert WRITERS["stress"](tmp_path).saved.exists(), kept_with_its_frames


def test_a_study_in_a_pools_worker_does_its_jobs_itself():
    code = f"__import__('fairdiv_gym').studies.run_study(__import__('fairdiv_gym').studies.Study(**{STUDY}), jobs=2)"
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(eval, [code]).equals(run_study(Study(**STUDY)))
