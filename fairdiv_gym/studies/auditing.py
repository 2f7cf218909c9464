"""`audit`: one study that shows where a rule breaks, beside three reference rules."""

import json
import os
import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from fairdiv_gym.adversaries.chosen import Chosen
from fairdiv_gym.adversaries.drawn import CORRELATED, Drawn
from fairdiv_gym.adversaries.scenarios import FOOD_BANK
from fairdiv_gym.base import files, limits
from fairdiv_gym.base.errors import InputError, whole
from fairdiv_gym.base.progress import Advance, progress_if
from fairdiv_gym.game.distributions import Table
from fairdiv_gym.game.kinds import CHORES, GOODS
from fairdiv_gym.game.players import name_of, own_terms_of
from fairdiv_gym.game.terms import Terms
from fairdiv_gym.matches import specs
from fairdiv_gym.matches.replaying import page_of
from fairdiv_gym.matches.threats import DEFAULT_BACKGROUND, distribution_in
from fairdiv_gym.matches.workers import Workers
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.measures.readings import column_of
from fairdiv_gym.outcomes.whole_study import FORCED, sample_of
from fairdiv_gym.reports.audit_page import write_audit_page
from fairdiv_gym.reports.audits import Audit, Figure, Weakness
from fairdiv_gym.reports.statistics import RankedCell, Summary
from fairdiv_gym.resolver.entry_points import AUDIT, Given
from fairdiv_gym.resolver.resolve import resolve
from fairdiv_gym.resolver.table_options import with_options
from fairdiv_gym.runs.run import with_id
from fairdiv_gym.stored import saved_attacks
from fairdiv_gym.stored.saved_attacks import Strategy
from fairdiv_gym.stored.saved_games import SavedGame
from fairdiv_gym.studies import running
from fairdiv_gym.studies.attacking import Attacks
from fairdiv_gym.studies.audit_checks import RELATIVE_ENVY, Planned, planned_checks
from fairdiv_gym.studies.study import Study

REFERENCE_RULES = ("random", "pace", "potential")


@AUDIT.takes_terms
def audit(
    allocator: specs.AllocatorSpec,
    n_agents: int | None = None,
    horizon: int | None = None,
    *,
    typical: specs.AdversarySpec | None = None,
    steps: int = limits.AUDIT_STEPS,
    games: int = 200,
    seed: int = 0,
    out: files.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    advance: Advance = None,
    progress: bool = False,
    **terms: Unpack[Given],
) -> Audit:
    """Find where an allocator breaks: under each threat model, with a few hostile items, and on typical ones.

    Args:
        allocator: a spec or a player. It is shown beside random, pace and potential.
        n_agents, horizon: by default 3, or the rows of your `typical` table; and 300.
        typical: a table, or an adversary of model 3. By default the invented food bank, or for chores the rota.
        steps: of each search under models 4 and 5. A search for a table takes half as many.
        games: fresh ones, for each figure.
        seed: it fixes the result.
        out: a folder for the page, the attacks and the games. A second call resumes. {id} in it stands for a digest.
        jobs, scheduler: as for `run_study`.
        advance, progress: as for `train`.
        entitlements, kind, information: as for `play`.

    Example:
        >>> audited = fd.audit("round-robin", 2, 8, steps=1, games=4)
        >>> audited.to_frame().allocator.unique().tolist()
        ['round-robin', 'random', 'pace', 'potential']
    """
    workers = Workers(jobs, scheduler)
    player = specs.resolve_allocator(allocator)
    game, table = _typical_game(typical, n_agents, horizon, terms)
    plan = planned_checks(table, game.horizon, whole("steps", steps, 1, 10**12))
    study = Study(
        {player.label: player} | {name: name for name in REFERENCE_RULES if name != player.label},
        {each.scenario: each.adversary for each in plan},
        n_agents=game.n_agents,
        horizon=game.horizon,
        games=limits.games(games),
        seed=seed,
        name=f"Audit of {player.label}",
        measures=RELATIVE_ENVY,
        at=sorted({each.at for each in plan if each.at}),
        entitlements=game.entitlements,
        kind=str(game.kind),
        information=terms.get("information"),
    )
    described = [
        study.as_toml(),
        player.identity.stored,
        *(each.identity.stored for each in study.adversaries.values()),
    ]
    folder = None if out is None else with_id(out, lambda release: "\n".join(described))
    with progress_if(progress, "Auditing", advance) as advance:
        outcomes, attacks = running.run_with_attacks(study, workers, folder, in_full=False, advance=advance)
    spec = os.fspath(allocator) if isinstance(allocator, str | os.PathLike) else None
    return _Reading(Summary(outcomes), attacks, spec).audit(plan, steps)


def _typical_game(
    spec: specs.AdversarySpec | None, n_agents: object, horizon: object, given: Given
) -> tuple[Terms, Table]:
    """The terms, and the table of typical items for its agents."""
    if spec is None:
        game = resolve(AUDIT, n_agents, horizon, given)
        is_small = game.n_agents <= len(FOOD_BANK.agents)
        invented = {GOODS: "food-bank", CHORES: "rota"} if is_small else {}
        adversary = specs.adversary(invented.get(game.kind, DEFAULT_BACKGROUND))
    else:
        spec, given = with_options(spec, given)
        adversary = specs.adversary(spec)
        game = resolve(AUDIT, n_agents, horizon, given, own_terms_of(adversary))
    table = distribution_in(game, adversary, "source of typical items")
    if not isinstance(table, Table):
        raise InputError(f"{name_of(adversary)} has no table of item types.\nTake a table, or an adversary of model 3.")
    return game, replace(table, entitlements=None, kind=None)


class _Reading:
    """Of the finished study. Its first allocator is the one that is audited."""

    def __init__(self, summary: Summary, attacks: Attacks, spec: str | None) -> None:
        self.summary = summary
        self.attacks = attacks
        self.spec = spec
        self.study = attacks.study
        self.allocator = summary.outcomes.allocators[0]
        self.cells = {(row.allocator, row.scenario.adversary): row for row in summary.rows}

    def audit(self, plan: list[Planned], steps: int) -> Audit:
        names = self.summary.outcomes.allocators
        scenario = self.study.scenarios[0]
        title = f"{self.allocator}: {scenario.n_agents} agents, {scenario.horizon:,} items, {scenario.games:,} games"
        title += "".join(f", {term} {scenario.term_in_words(term)}" for term in self.summary.outcomes.terms_in_use)
        audit = Audit(
            self.allocator,
            f"{title}; searches of up to {steps:,} steps, with no limit on values.",
            [each.check for each in plan],
            {name: {each.check.name: self._figure(name, each) for each in plan} for name in names},
            {name: self.cells[name, "typical"].cell.envy_bound for name in names},
            has_failed=any(row.cell.has_failed for row in self.summary.rows),
        )
        by_cause: dict[object, list[Planned]] = {}
        for each in plan:
            if audit.weakness_in(each.check):
                by_cause.setdefault(self._cause_of(each), []).append(each)
        for first, *others in by_cause.values():
            weakness = self._weakness(first, str(audit.weakness_in(first.check)))
            if others:
                also = tuple(each.check.name for each in others)
                sentence = f"{weakness.sentence} It is also the worst found for {'; '.join(also)}."
                weakness = replace(weakness, checks=weakness.checks + also, sentence=sentence)
            audit.weaknesses.append(weakness)
        folder = self.attacks.folder
        return replace(audit, page=write_audit_page(audit, folder)) if folder else audit

    def _cause_of(self, planned: Planned) -> object:
        """Checks that meet the same attack show one weakness."""
        if not planned.check.is_an_attack:
            return planned.check
        scenario = self.cells[self.allocator, planned.scenario].scenario
        return json.dumps(self.attacks.best_strategy((self.allocator, scenario)).as_plain())

    def _figure(self, allocator: str, planned: Planned) -> Figure:
        row = self.cells[allocator, planned.scenario]
        if row.cell.status != "played":
            return Figure(None, row.cell.reason)
        if planned.reads == FORCED:
            return Figure(row.forced)
        if planned.at:
            return Figure(self.summary.curve(row, planned.reads)[planned.at])
        if planned.reads not in METRICS:
            return Figure(row.measures[planned.reads].value)
        if planned.reads not in row.metrics:
            return Figure(None, f"{METRICS[planned.reads].label} has no meaning for negative values.")
        return Figure(row.metrics[planned.reads])

    def _weakness(self, planned: Planned, sentence: str) -> Weakness:
        row = self.cells[self.allocator, planned.scenario]
        words: tuple[str, ...] = ()
        if planned.check.is_an_attack:
            strategy = self.attacks.best_strategy((self.allocator, row.scenario))
            if isinstance(table := strategy.player, Chosen):
                words = tuple(table.words(row.scenario.horizon))
                if table.pattern:
                    sentence += f" The attack is {table.pattern}."
        else:
            items = planned.adversary.table
            assert isinstance(items, Table)
            strategy = Strategy(chosen=Drawn(items.values, items.probabilities[None], CORRELATED))
        folder = self.attacks.folder
        if folder is None:
            return Weakness((planned.check.name,), sentence, words)
        stem = folder / "weaknesses" / re.sub(r"\W+", "-", planned.check.name.replace("'", ""))
        attack = self._stored_attack(strategy, row, stem.with_suffix(saved_attacks.SUFFIX))
        page = page_of(self._middling_game(planned, row)).save(stem.with_suffix(".html"))
        return Weakness((planned.check.name,), sentence, words, self._command(planned, attack), page)

    def _stored_attack(self, strategy: Strategy, row: RankedCell, path: Path) -> Path:
        """As it was played, so with no table told where the model tells none."""
        if row.scenario.attacked_for and strategy.chosen:
            played, _ = self.attacks.best((self.allocator, row.scenario))
            assert isinstance(played, Chosen)
            strategy = Strategy(chosen=played)
        return files.write(path, saved_attacks.as_json(strategy, row.scenario.terms, {"allocator": self.allocator}))

    def _middling_game(self, planned: Planned, row: RankedCell) -> SavedGame:
        """The one whose figure is nearest to the mean."""
        if planned.at:
            sample = row.cell.columns[column_of(planned.reads, planned.at)]
        else:
            sample = np.asarray(sample_of(row.cell, row.scenario, planned.reads))
        number = int(np.abs(sample - sample.mean()).argmin())
        cell = self.allocator, row.scenario
        adversary = self.attacks.best(cell)[0] if row.scenario.attacked_for else planned.adversary
        match = row.scenario.match(self.study.allocator_in(*cell), adversary)
        game = SavedGame.played(match, self.study.seed, number, self.allocator, planned.scenario)
        return game.up_to(planned.at) if planned.at else game

    def _command(self, planned: Planned, attack: Path) -> str:
        """A rule that was given as an object has no spec, so the user must fill that in."""
        words = ["fairdiv", "bench", "--allocator", self.spec or "FILE.py:NAME", "--adversary", str(attack)]
        words += ["--games", str(self.study.scenarios[0].games), "--seed", str(self.study.seed)]
        if planned.reads == RELATIVE_ENVY:
            words += ["--measure", RELATIVE_ENVY]
        if planned.at:
            words += ["--at", str(planned.at)]
        return shlex.join(words)
