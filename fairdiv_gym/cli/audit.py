"""`fairdiv audit`."""

from argparse import Namespace

from fairdiv_gym.cli.output import explain, print_json, print_table, say
from fairdiv_gym.cli.parser import terms_in
from fairdiv_gym.matches.simulation import cores
from fairdiv_gym.reports.audit_page import LEGEND
from fairdiv_gym.reports.audits import YARDSTICK, Audit
from fairdiv_gym.studies.auditing import audit


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in ("typical", "steps", "games", "seed", "out", "scheduler")}
    options["jobs"] = arguments.jobs if arguments.jobs is not None or arguments.scheduler else cores()
    audited = audit(
        arguments.allocator, arguments.agents, arguments.horizon, progress=True, **options, **terms_in(arguments)
    )
    if arguments.json:
        weaknesses = [vars(each) | {"game": str(each.game)} for each in audited.weaknesses]
        print_json({"rows": audited.rows(), "weaknesses": weaknesses, "page": str(audited.page)})
    else:
        _show(audited)
    return int(audited.has_failed)


def _show(audited: Audit) -> None:
    say(f"{audited.title}\n")
    for section, rows in audited.sections().items():
        print_table(section, ("", *audited.figures), rows)
    for note in (LEGEND, *audited.skips()):
        explain(note)
    say()
    for weakness in audited.weaknesses:
        explain(f"Weakness: {weakness.sentence}")
        for line in weakness.attack:
            explain(f"  {line}")
        say(f"  See it: {weakness.command}\n  A game: {weakness.game}\n")
    if not audited.weaknesses:
        say("No weakness was found. That is no proof that there is none.")
    explain(YARDSTICK)
    say(f"Page: {audited.page}")
