"""The adversary's certificate: as text, as LaTeX, and as a player."""

import textwrap
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.base.files import Stored
from fairdiv_gym.base.notices import counted
from fairdiv_gym.game.kinds import Kind
from fairdiv_gym.game.players import BuiltIn
from fairdiv_gym.game.state import BlindState, State
from fairdiv_gym.game.terms import OwnTerms, Terms, refusal
from fairdiv_gym.solvers.proofs.certificate import (
    Certificate,
    in_words,
    kind_of,
    objective_in_words,
    scale_of,
    terms_of,
)
from fairdiv_gym.solvers.proofs.checker import RATIOS, Game, game_of

SUFFIX = ".proof"
_HOW_TO_READ = (
    "Start at case 1. The adversary shows the case's item, and the winner's column says what follows. In “case 2 as "
    "1, 0”, agents 1 and 0 take the parts that agents 0 and 1 have in case 2."
)
_HOW_TO_READ_A_LOTTERY = (
    "The adversary draws one of these sequences, and stops at its end. Working backwards from each end gives the "
    "allocator's best reply, which drawing at random cannot improve."
)
REMOVED = {  # by EF1
    Kind.GOODS: "the best item of the envied bundle",
    Kind.CHORES: "the envier's worst chore",
    Kind.MIXED: "the best good of the envied bundle, or else the envier's worst chore",
}


def _item_in_words(item: list[str]) -> str:
    return f"({', '.join(item)})"


@dataclass(frozen=True, eq=False)
class Proof(Certificate):
    """The adversary's certificate: a way to force a level on every allocator. Making one checks it. `print` shows it.

    Attributes:
        tree: its stored form.

    Example:
        >>> proof = fd.theory.solve_game(3, values=[1, 2, 4], objective="ef1").proof
        >>> print(proof.claim.partition("can make ")[2])
        every online allocator break EF1, by 1 or more, within 3 items.
    """

    KIND = "proof"
    FORMAT = 2

    @property
    def claim(self) -> str:
        """What it proves, in the numbers that were given."""
        game, items, figure = self._theorem
        within = f"within {counted(items or 0, 'item')}"
        if not game.adaptive:
            mean = "a" if game.objective == "breach" else "an expected"
            side = "at most" if game.objective in RATIOS else "at least"
            return (
                f"{in_words(game)}, an adversary who fixes all the items in advance can leave every online allocator, "
                f"random or not, {mean} {objective_in_words(game)} of {side} {figure}, {within}."
            )
        if game.objective in RATIOS:
            aim = f"end with {game.objective} {figure} or less"
        else:
            aim = {
                "ef1": f"break EF1, by {figure} or more,",
                "breach": "break EF1",
                "cost": f"reach a {objective_in_words(game)} of {figure}",
            }.get(game.objective, f"reach {game.objective} {figure}")
        return f"{in_words(game)}, an adversary can make every online allocator {aim} {within}."

    def _outcome(self, branch: Stored | None) -> str:
        if branch is None:
            return "not eligible"
        if "case" in branch:
            parts = f" as {', '.join(map(str, branch['renaming']))}" if "renaming" in branch else ""
            return f"case {branch['case'] + 1}{parts}"
        who = branch["agents"]
        if "amount" not in branch:
            return f"{who[0]} envies {who[1]}" if len(who) == 2 else f"{who[0]} is short"
        amount = branch["amount"]
        if len(who) == 1:
            return f"{who[0]} lacks {amount}"
        pair = f"{who[0]} envies {who[1]}" if who else "waste alone"
        if self.tree["objective"] == "cost":
            return f"{pair}: cost {amount}"
        return f"{pair} by {amount}"

    def _rows(self) -> list[list[str]]:
        game = self._theorem.game
        cases = self.tree["cases"]
        if not game.adaptive:
            drawn = ([case["chance"], " ".join(map(_item_in_words, case["items"]))] for case in cases)
            return [["chance", "items"], *drawn]
        header = ["case", "item", *(f"to agent {agent}" for agent in range(game.agents))]
        if game.discard:
            header.append("to no one")
        return [header] + [
            [str(number), _item_in_words(case["item"]), *map(self._outcome, case["branches"])]
            for number, case in enumerate(cases, 1)
        ]

    @property
    def _legend(self) -> str:
        game = self._theorem.game
        if not game.adaptive:
            return _HOW_TO_READ_A_LOTTERY
        if game.objective == "ef1" and not game.totals:
            return f"{_HOW_TO_READ} Each envy is what remains without {REMOVED[kind_of(game)]}."
        if game.totals or game.objective in ("breach", *RATIOS):
            return f"{_HOW_TO_READ} Each ending names the agent for whom the claim then holds."
        return _HOW_TO_READ

    def __str__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n\n".join([textwrap.fill(self.claim, 80), table, textwrap.fill(self._legend, 80)])

    def latex(self) -> str:
        """The claim and the table of cases. It needs the packages booktabs and longtable."""
        marks = str.maketrans({"{": r"\{", "}": r"\}", "_": r"\_", "×": r"$\times$", "“": "``", "”": "''"})
        table = self._rows()
        header, *rows = (" & ".join(row) + r" \\" for row in table)
        return "\n".join(
            [
                r"% Needs \usepackage{booktabs,longtable}.",
                rf"\paragraph{{Claim.}} {self.claim.translate(marks)}",
                rf"\paragraph{{Proof.}} {self._legend.translate(marks)}",
                rf"\begin{{longtable}}{{r{'l' * (len(table[0]) - 1)}}}",
                *(r"\toprule", header, r"\midrule \endhead", *rows, r"\bottomrule", r"\end{longtable}", ""),
            ]
        )

    @property
    def adversary(self) -> "ProofAdversary | LotteryAdversary":
        """A player that follows the proof, with its values divided by the largest, and then shows worthless items."""
        return (ProofAdversary if self._theorem.game.adaptive else LotteryAdversary)(self.tree)


class _OfAProof(BuiltIn):
    name = "proof"
    supports = ("entitlements", "kind", "eligibility")

    def __init__(self, tree: Stored) -> None:
        self.tree = tree
        self.scale = scale_of(self._game)

    @property
    def _game(self) -> Game:
        return game_of(self.tree)

    @property
    def kinds(self) -> set[Kind]:
        return {kind_of(self._game), Kind.MIXED}

    def own_terms(self) -> OwnTerms:
        return OwnTerms.of_attack(terms_of(self._game, self.tree["horizon"]))

    def check_terms(self, terms: Terms) -> None:
        game = self._game
        if terms.discard and not game.discard:
            raise refusal("This proof", "discard", "It has no case for that. Solve the game with the term.")
        if game.eligibility and not terms.eligibility:
            raise CannotPlayError("This proof has no case for an agent who is not eligible.\nKeep eligibility=True.")

    def _shown(self, state: BlindState, item: list[str] | None) -> list[float]:
        if state.n_agents != self.tree["agents"]:
            raise CannotPlayError(f"The proof is for {self.tree['agents']} agents, not {state.n_agents}.")
        return [float(Fraction(value) / self.scale) for value in item or "0" * state.n_agents]


class ProofAdversary(_OfAProof):
    adaptive = True

    def __init__(self, tree: Stored) -> None:
        super().__init__(tree)
        self.number = 0
        self.real = list(range(tree["agents"]))  # the agent in each of the case's parts

    def __getstate__(self) -> dict[str, object]:
        """Stored studies know it by these entries, among which release 0.3.0 had the counts."""
        notes = {"tree": self.tree, "number": self.number, "real": self.real}
        return notes | {"counts": [0] * len(self.real), "scale": self.scale}

    def next_item(self, state: State) -> list[float]:
        cases = self.tree["cases"]
        agents = range(len(self.real))
        if state.t and self.number >= 0:
            branch = cases[self.number]["branches"][[*self.real, len(agents)].index(state.last_winner)]
            self.number = branch.get("case", -1)
            self.real = [self.real[each] for each in branch.get("renaming", agents)]
        if self.number < 0:
            return self._shown(state, None)
        return self._shown(state, [cases[self.number]["item"][self.real.index(agent)] for agent in agents])


class LotteryAdversary(_OfAProof):
    adaptive = False
    number = 0  # of the sequence that it has drawn

    def next_item(self, state: BlindState) -> list[float]:
        cases = self.tree["cases"]
        if not state.t:
            chances = np.array([float(Fraction(case["chance"])) for case in cases])
            self.number = int(state.rng.choice(len(cases), p=chances))
        items = cases[self.number]["items"]
        return self._shown(state, items[state.t] if state.t < len(items) else None)
