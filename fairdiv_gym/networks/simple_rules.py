"""Weights with which an allocator's network plays a simple rule. Training starts from the best of them."""

import numpy as np

from fairdiv_gym.networks.network import FEATURE_SETS, Network

# Each rule follows one feature up or down.
_RULES = {
    "risk_over_least": -0.5,
    "risk_over_least_with_no_forecast": -0.5,
    "nash_bid_per_highest_bid": 0.5,
    "pace_bid_per_highest_bid": 1.0,
    "change_in_soft_potential_if_won": -1.0,
    "change_in_sharp_potential_if_won": -1.0,
    "value": 1.0,
    "preference_of_steady": 1.0,
}


def simple_rules(blank: Network, seed: int) -> list[np.ndarray]:
    """Weights that play each of the rules whose feature the network reads. The hidden layers are random, and idle."""
    rng = np.random.default_rng(seed)
    features = FEATURE_SETS["allocator"][blank.reads]
    rules = []
    drawn = {name: rng.standard_normal(tensor.size) * tensor.start for name, tensor in blank.layout.tensors.items()}
    for feature in (feature for feature in _RULES if feature in features):
        direct = _RULES[feature] * (np.arange(blank.layout.inputs) == features.index(feature))
        rules.append(np.concatenate([*{**drawn, "head": 0 * drawn["head"], "direct": direct}.values()], dtype="f"))
    return rules
