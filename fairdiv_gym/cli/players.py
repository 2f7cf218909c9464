"""`fairdiv list`."""

import inspect
from argparse import Namespace

from fairdiv_gym.cli.output import print_json, print_table, say
from fairdiv_gym.game.registry import Card
from fairdiv_gym.matches.specs import cards
from fairdiv_gym.metrics.measures.built_in import BUILT_IN
from fairdiv_gym.metrics.objectives import OBJECTIVES


def run(arguments: Namespace) -> None:
    if arguments.json:
        print_json(
            {
                "allocators": list(map(_as_json, cards("allocator"))),
                "adversaries": list(map(_as_json, cards("adversary"))),
                "objectives": {name: metric.as_objective for name, metric in OBJECTIVES.items()},
                "measures": {name: inspect.getdoc(function) for name, function in BUILT_IN.items()},
            }
        )
        return
    allocators = [card for card in cards("allocator") if arguments.all or not card.superseded_by]
    adversaries = [card for card in cards("adversary") if arguments.all or not card.superseded_by]
    header = ("Name and parameters", "Rule", "Guarantee")
    print_table("Allocators", header, map(_as_row, allocators), prose=True)
    print_table("Adversaries", ("Model", *header), ((card.model, *_as_row(card)) for card in adversaries), prose=True)
    print_table("Objectives", ("Name", "Meaning"), ((name, metric.as_objective) for name, metric in OBJECTIVES.items()))
    measures = ((name, inspect.getdoc(function)) for name, function in BUILT_IN.items())
    print_table("Measures, which are objectives too", ("Name", "Meaning"), measures, prose=True)
    if not arguments.all:
        say("Add --all for the players that newer ones have superseded. They still play.")


def _as_row(card: Card) -> tuple[str, str, str]:
    rule = card.summary
    if card.needs:
        rule += f"\nNeeds: {card.needs}"
    if card.superseded_by:
        rule += f"\nSuperseded by {card.superseded_by}."
    source = f"\n({card.source})" if card.source else ""
    return "\n  ".join([card.name, *card.usage]), rule, (card.guarantee + source).strip()


def _as_json(card: Card) -> dict[str, object]:
    keys = ("name", "model", "parameters", "summary", "needs", "guarantee", "source", "superseded_by")
    return {key: getattr(card, key) for key in keys}
