"""The gallery as a page, beside each game's certificates."""

from collections.abc import Sequence
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.matches.replaying import replay
from fairdiv_gym.reports.templates import filled
from fairdiv_gym.theory.gallery import LIMITS, Shown


def write_gallery(shown: Sequence[Shown], folder: Path) -> Path:
    walks = set()
    for each in shown:
        name = each.exhibit.name
        each.strategy.save(folder / f"{name}.strategy")
        if each.proof:
            each.proof.save(folder / f"{name}.proof")
        if each.proof and each.proof.adversary.adaptive:
            replay(each.proof).save(folder / f"{name}.html")
            walks.add(name)
    return files.write(folder / "index.html", filled("gallery.html", shown=shown, walks=walks, limits=LIMITS))
