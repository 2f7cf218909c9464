"""`fairdiv check` and `fairdiv gallery`."""

from argparse import Namespace

from fairdiv_gym.base.errors import InputError
from fairdiv_gym.base.locks import writing_in
from fairdiv_gym.base.progress import progress_bar
from fairdiv_gym.cli.output import explain, print_json, print_table, say
from fairdiv_gym.reports.gallery_page import write_gallery
from fairdiv_gym.solvers.proofs import strategy
from fairdiv_gym.solvers.proofs.proof import Proof
from fairdiv_gym.solvers.proofs.strategy import Strategy
from fairdiv_gym.theory.gallery import EXHIBITS, LIMITS, Shown


def check(arguments: Namespace) -> None:
    is_strategy = arguments.file.lower().endswith(strategy.SUFFIX)
    if is_strategy and arguments.latex:
        raise InputError("A strategy has no LaTeX form.\nLeave --latex out, and cite the file.")
    certificate = Strategy.load(arguments.file) if is_strategy else Proof.load(arguments.file)
    if arguments.json:
        return print_json({"claim": certificate.claim, "cases": len(certificate.tree["cases"])})
    if isinstance(certificate, Proof) and arguments.latex:
        return say(certificate.latex())
    say(f"{certificate}\n\nThe {certificate.KIND} is right.")


def gallery(arguments: Namespace) -> None:
    shown = []
    with progress_bar("Solving") as advance:
        for exhibit in EXHIBITS:
            shown.append(Shown.of(exhibit))
            advance(1 / len(EXHIBITS))
    with writing_in(arguments.out, waits=True) as folder:
        page = write_gallery(shown, folder)
    if arguments.json:
        rows = [{"name": each.exhibit.name, "value": str(each.figure), "claims": each.claims} for each in shown]
        return print_json({"rows": rows, "page": str(page)})
    cells = [(each.exhibit.name, each.exhibit.game, each.figure, each.exhibit.published) for each in shown]
    print_table("Small games, solved exactly", ("Files", "Game", "Ours", "Published"), cells, prose=True)
    explain(LIMITS)
    say(f"Both certificates of each game: {page}")
