"""The terms that a policy was trained under, and whether its observation means the same under others.

An env writes its terms on its observation space, as plain values. Stable-Baselines3 saves that space with a model, so a
model that is loaded with no env still has them.
"""

from dataclasses import replace

from gymnasium import spaces

from fairdiv_gym.base.errors import CannotPlayError
from fairdiv_gym.game.items import NO_LIMITS
from fairdiv_gym.game.terms import Terms

_LABEL = "fairdiv_terms"
_STRAYS = "fairdiv_has_strays"


def labelled(space: spaces.Box, terms: Terms) -> spaces.Box:
    setattr(space, _LABEL, carried(terms).as_plain())
    if terms.has_strays:
        setattr(space, _STRAYS, True)
    return space


def terms_on(space: object) -> Terms | None:
    """None unless it is an env's own space. A wrapper's is not."""
    label = getattr(space, _LABEL, None)
    return None if label is None else Terms.of_plain(label, may_draw_agents=True)


def carried(terms: Terms) -> Terms:
    """Without what the adversary made known, which is no part of an observation."""
    within = NO_LIMITS if terms.distribution else terms.limits
    return replace(terms, distribution=None, has_strays=False, limits=within, records=False)


def is_of_hostile_items(space: object) -> bool:
    """Whether it is the own space of an env in which only some items are hostile."""
    return hasattr(space, _STRAYS)


def check_entitlements(policy: str, trained: Terms, now: Terms) -> None:
    """Unequal ones add each agent's share to the observation. Their sizes may differ from those of training."""
    if now.is_weighted and not trained.is_weighted:
        raise CannotPlayError(
            f"{policy} was trained with equal entitlements, and its observation has no place for unequal ones.\n"
            "Leave entitlements= out, or train it in an env that has them."
        )
    if trained.is_weighted and not now.is_weighted:
        raise CannotPlayError(
            f"{policy} was trained with unequal entitlements, which its observation includes.\n"
            "Give the game unequal entitlements= too."
        )


def check_discard(policy: str, trained: Terms, now: Terms) -> None:
    if trained.discard and not now.discard:
        raise CannotPlayError(f"{policy} was trained to discard items, and may do so.\nGive the game discard=True too.")
