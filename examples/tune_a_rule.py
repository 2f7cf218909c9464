"""Tune a rule's two constants for its typical cost and its worst case, with Optuna: `pip install optuna`.

A short attack scores each trial, and tuning favours the trials on which that was unlucky.
So the front is attacked afresh.
"""

import numpy as np
import optuna
import pandas as pd

import fairdiv_gym as fd

N_AGENTS = 5
HORIZON = 100


@fd.compiled
class PricedEnvy:
    """To the highest value, less a price on the envy that the agent draws, and plus one on the envy that they feel."""

    def __init__(self, price: float, steepness: float) -> None:
        self.price = price
        self.steepness = steepness

    def allocate(self, state: fd.State) -> int:
        weights = np.exp(self.steepness * state.envy)
        np.fill_diagonal(weights, 0.0)
        pressure = state.item * weights.sum(axis=1) - state.item @ weights
        return np.argmax(state.item + self.price * pressure)


def scores(constants: dict[str, float], seed: int, attack_steps: int) -> tuple[float, float]:
    """The mean cost on the food bank, and the envy that an attack forces."""
    rule = PricedEnvy(**constants)
    typical = fd.play(rule, "food-bank", N_AGENTS, HORIZON, games=500, seed=seed)
    methods = ["beam", "climb", "planner"]
    attack = fd.stress(rule, N_AGENTS, HORIZON, method=methods, steps=attack_steps, growth=False, games=10, seed=seed)
    return float((typical.envy + typical.waste / 4).mean()), attack.best.mean


def objective(trial: optuna.Trial) -> tuple[float, float]:
    trial.suggest_float("price", 0.001, 10, log=True)
    trial.suggest_float("steepness", 0.05, 3, log=True)
    return scores(trial.params, seed=0, attack_steps=5000)


def front(trials: int = 30) -> pd.DataFrame:
    study = optuna.create_study(directions=["minimize", "minimize"], sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, n_trials=trials)
    rows = []
    for trial in study.best_trials:
        cost, forced = scores(trial.params, seed=1, attack_steps=100_000)
        rows.append({**trial.params, "cost": cost, "forced in tuning": trial.values[1], "forced afresh": forced})
    return pd.DataFrame(rows).sort_values("cost")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    print(front().round(3).to_string(index=False))
