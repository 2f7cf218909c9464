"""A proof that has been checked: as text, as LaTeX, as a file, and as an adversary."""

import copy
import json
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from fairdiv_gym.base import files
from fairdiv_gym.base.errors import CannotPlayError, InputError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.entitlements import of_plain
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.players import BuiltIn
from fairdiv_gym.game.state import State
from fairdiv_gym.game.terms import OwnTerms, Terms, refusal
from fairdiv_gym.solvers.proofs.checker import Theorem, WrongProofError, check
from fairdiv_gym.solvers.proofs.trees import FORMAT

SUFFIX = ".proof"
_HOW_TO_READ = (
    "Start at case 1. The adversary shows the case's item, and the winner's column says what follows. In “case 2 as "
    "1, 0”, agents 1 and 0 take the parts that agents 0 and 1 have in case 2."
)
REMOVED = {  # by EF1
    Kind.GOODS: "the best item of the envied bundle",
    Kind.CHORES: "the envier's worst chore",
    Kind.MIXED: "the best good of the envied bundle, or else the envier's worst chore",
}


def _numbers(tree: Stored) -> set[Fraction]:
    return {Fraction(value) for item in [tree.get("values", ()), *tree.get("types", ())] for value in item}


def kind_of(tree: Stored) -> Kind:
    return Kind.of_range(float(min(_numbers(tree))), float(max(_numbers(tree))))


def _listed(numbers: Iterable[Fraction]) -> str:
    return ", ".join(map(str, numbers))


@dataclass(frozen=True, eq=False)
class Proof:
    """A strategy that forces a level on every allocator. Making one checks it. `print` shows it.

    Attributes:
        tree: its stored form.

    Example:
        >>> proof = fd.theory.solve_game(3, values=[1, 2, 4], objective="ef1").proof
        >>> print(proof.claim.partition("can make ")[2])
        every online allocator break EF1, by 1 or more, within 3 items.
    """

    tree: Stored
    _theorem: Theorem = field(init=False, repr=False)

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "tree", copy.deepcopy(self.tree))  # so that it stays what was checked
            object.__setattr__(self, "_theorem", check(self.tree))
        except WrongProofError as error:
            raise InputError(f"The proof is wrong: {error}.\nFind it again, with `fairdiv solve`.") from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise InputError(f"The proof is damaged ({error!r}).\nCopy it again, or rerun `fairdiv solve`.") from None

    @staticmethod
    def load(path: files.PathLike) -> "Proof":
        """Open a stored proof, and check it."""
        tree = files.read_json(path, "proof", FORMAT)
        try:
            return Proof(tree)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: files.PathLike) -> Path:
        """As JSON. With the suffix .proof, any command can play the file as an adversary."""
        return files.write(path, json.dumps(self.tree) + "\n")

    @property
    def claim(self) -> str:
        """What it proves, in the numbers that were given."""
        proved = self._theorem
        allowed = f"values in {{{_listed(proved.values)}}}"
        if proved.types:
            allowed = "items in {" + ", ".join(f"({_listed(item)})" for item in proved.types) + "}"
        if len(set(proved.entitlements)) > 1:
            allowed += f", and entitlements ({_listed(proved.entitlements)})"
        aim = {
            "ef1": f"break EF1, by {proved.forced} or more,",
            "cost": f"reach a cost, envy + {proved.waste_weight} × waste, of {proved.forced}",
        }.get(proved.objective, f"reach {proved.objective} {proved.forced}")
        return (
            f"With {proved.agents} agents and {allowed}, an adversary can make every online allocator {aim} "
            f"within {counted(proved.items, 'item')}."
        )

    def _outcome(self, branch: Stored) -> str:
        if "case" in branch:
            parts = f" as {', '.join(map(str, branch['renaming']))}" if "renaming" in branch else ""
            return f"case {branch['case'] + 1}{parts}"
        who = branch["agents"]
        amount = branch["amount"]
        if self.tree["objective"] == "shortfall":
            return f"{who[0]} lacks {amount}"
        pair = f"{who[0]} envies {who[1]}" if who else "waste alone"
        if self.tree["objective"] == "cost":
            return f"{pair}: cost {amount}"
        return f"{pair} by {amount}"

    def _rows(self) -> list[list[str]]:
        header = ["case", "item", *(f"to agent {agent}" for agent in range(self.tree["agents"]))]
        return [header] + [
            [str(number), f"({', '.join(case['item'])})", *map(self._outcome, case["branches"])]
            for number, case in enumerate(self.tree["cases"], 1)
        ]

    @property
    def _legend(self) -> str:
        is_ef1 = self.tree["objective"] == "ef1"
        if is_ef1:
            return f"{_HOW_TO_READ} Each envy is what remains without {REMOVED[kind_of(self.tree)]}."
        return _HOW_TO_READ

    def __str__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n\n".join([textwrap.fill(self.claim, 80), table, textwrap.fill(self._legend, 80)])

    def latex(self) -> str:
        """The claim and the table of cases. It needs the packages booktabs and longtable."""
        marks = str.maketrans({"{": r"\{", "}": r"\}", "×": r"$\times$", "“": "``", "”": "''"})
        header, *rows = (" & ".join(row) + r" \\" for row in self._rows())
        return "\n".join(
            [
                r"% Needs \usepackage{booktabs,longtable}.",
                rf"\paragraph{{Claim.}} {self.claim.translate(marks)}",
                rf"\paragraph{{Proof.}} {self._legend.translate(marks)}",
                rf"\begin{{longtable}}{{r{'l' * (self.tree['agents'] + 1)}}}",
                *(r"\toprule", header, r"\midrule \endhead", *rows, r"\bottomrule", r"\end{longtable}", ""),
            ]
        )

    @property
    def adversary(self) -> "ProofAdversary":
        """A player that follows the proof, with its values divided by the largest, and then shows worthless items."""
        return ProofAdversary(self.tree)


class ProofAdversary(BuiltIn):
    name = "proof"
    supports = ("entitlements", "kind")

    def __init__(self, tree: Stored) -> None:
        self.tree = tree
        self.number = 0
        self.real = list(range(tree["agents"]))
        self.scale = max(Fraction(1), *map(abs, _numbers(tree)))

    def __getstate__(self) -> dict[str, object]:
        """Stored studies know it by these entries, among which release 0.3.0 had the counts."""
        notes = {"tree": self.tree, "number": self.number, "real": self.real}
        return notes | {"counts": [0] * len(self.real), "scale": self.scale}

    @property
    def kinds(self) -> set[Kind]:
        return {kind_of(self.tree), Kind.MIXED}

    def own_terms(self) -> OwnTerms:
        terms = Terms(self.tree["agents"], self.tree["horizon"], kind=kind_of(self.tree))
        return OwnTerms.of_attack(terms.entitled(of_plain(self.tree.get("entitlements"))))

    def check_terms(self, terms: Terms) -> None:
        if terms.discard:
            raise refusal("A proof", "discard", "It has no case for that. Leave the term out.")

    def next_item(self, state: State) -> list[float]:
        if state.n_agents != len(self.real):
            raise CannotPlayError(f"The proof is for {len(self.real)} agents, not {state.n_agents}.")
        cases = self.tree["cases"]
        if state.t and self.number >= 0:
            branch = cases[self.number]["branches"][self.real.index(state.last_winner)]
            self.number = branch.get("case", -1)
            self.real = [self.real[each] for each in branch.get("renaming", range(len(self.real)))]
        item = cases[self.number]["item"] if self.number >= 0 else [0] * len(self.real)
        return [float(Fraction(item[self.real.index(agent)]) / self.scale) for agent in range(len(self.real))]
