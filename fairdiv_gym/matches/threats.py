"""Threat models: what the adversary chooses, what is left to chance, and what the allocator is told."""

from dataclasses import dataclass

from fairdiv_gym.adversaries.drawn import CORRELATED, DRAWN_MODELS, IDENTICAL, INDEPENDENT, RANDOM_ORDER
from fairdiv_gym.base.errors import InputError, brief, flag, whole
from fairdiv_gym.game.distributions import Distribution, Marginals, Table, distribution_as_plain
from fairdiv_gym.game.players import AdversaryPlayer, facing, is_adaptive, name_of, own_terms_of
from fairdiv_gym.game.registry import require_support
from fairdiv_gym.game.terms import OwnTerms, Terms, refusal
from fairdiv_gym.matches import specs
from fairdiv_gym.resolver.entry_points import Given
from fairdiv_gym.resolver.table_options import with_options

NON_ADAPTIVE = "non-adaptive"
ADAPTIVE = "adaptive"
MODELS = (*DRAWN_MODELS, NON_ADAPTIVE, ADAPTIVE)  # weakest first
NUMBERED = {1: IDENTICAL, 2: INDEPENDENT, 3: CORRELATED, 4: NON_ADAPTIVE, 5: ADAPTIVE}  # by Zeng and Psomas
DEFAULT_BACKGROUND = "correlated"  # invented ratings, of any kind and for any number of agents


@dataclass(frozen=True, eq=False)
class Threat:
    model: str = ADAPTIVE
    hostile: int | None = None  # the adversary sets only so many items
    background: Distribution | None = None  # and the rest come from this

    @property
    def sets_every_item(self) -> bool:
        """And its place. That is model 4 or 5, in full."""
        return self.model not in DRAWN_MODELS and self.hostile is None

    @property
    def tells_its_table(self) -> bool:
        return self.model in (IDENTICAL, INDEPENDENT, CORRELATED)

    @property
    def number(self) -> int:
        """Of the weakest of the paper's models that includes it."""
        return next((number for number, model in NUMBERED.items() if model == self.model), 4)

    @property
    def in_words(self) -> str:
        model = "a random order" if self.model == RANDOM_ORDER else f"model {self.number} ({self.model})"
        return model if self.hostile is None else f"{model} with {self.hostile:,} hostile"

    def includes(self, other: "Threat") -> bool:
        """Whether this adversary may play any attack of that one."""
        if MODELS.index(other.model) > MODELS.index(self.model):
            return False
        if self.hostile is None or other.hostile is None:
            return self.hostile is None and other.hostile is None
        return other.hostile <= self.hostile and other.plain_background == self.plain_background

    @property
    def plain_background(self) -> dict[str, object] | None:
        return None if self.background is None else distribution_as_plain(self.background)


FULLY_ADAPTIVE = Threat()


def model_of(given: object, adaptive: object = True) -> str:
    """From unchecked input: a model's name or number, or None."""
    if given is None:
        return ADAPTIVE if flag("adaptive", adaptive) else NON_ADAPTIVE
    names = {str(number): model for number, model in NUMBERED.items()} | {model: model for model in MODELS}
    if str(given) not in names:
        raise InputError(
            f"There is no model {brief(given)}.\nTake a number from 1 to 5, or one of {', '.join(MODELS)}."
        )
    model = names[str(given)]
    if model == ADAPTIVE and not flag("adaptive", adaptive):
        raise InputError("Model 5 is the adaptive one, and adaptive is false.\nTake model 4, or leave adaptive out.")
    return model


def background_of(
    spec: specs.AdversarySpec | None, hostile: object, given: Given
) -> tuple[AdversaryPlayer | None, OwnTerms, Given]:
    """The background, if any item is hostile; what it brings to the game; and the terms that remain to be resolved."""
    if hostile is None:
        if spec is not None:
            raise InputError("A background supplies the items that are not hostile.\nSay how many are, with hostile=.")
        return None, OwnTerms(), given
    spec, given = with_options(DEFAULT_BACKGROUND if spec is None else spec, given)
    background = specs.adversary(spec)
    return background, own_terms_of(background), given


def distribution_in(terms: Terms, adversary: AdversaryPlayer, role: str) -> Distribution:
    """That of an adversary of models 1 to 3. `role` is what it was given as."""
    require_support(adversary, terms)
    faced = facing(terms, adversary)
    if isinstance(faced.distribution, Table | Marginals) and not faced.has_strays and not faced.limits:
        return faced.distribution
    fault = "is adaptive" if is_adaptive(adversary) else "does not draw every game's items from one distribution"
    raise InputError(
        f"{name_of(adversary)} {fault}, so it cannot be the {role}.\n"
        "Take a table, or an adversary of models 1 to 3, such as food-bank."
    )


def threat_of(model: str, hostile: object, background: AdversaryPlayer | None, terms: Terms) -> Threat:
    """From an unchecked number of hostile items. Refuses the terms that the model cannot have."""
    threat = Threat(model)
    if background is not None:
        if model in DRAWN_MODELS:
            raise InputError(
                f"Under the model {model}, the adversary places no item, so none can be hostile.\n"
                "Leave hostile= out, or take model 4 or 5."
            )
        count = whole("hostile", hostile, 1, 10**18)
        if count > terms.horizon:
            raise InputError(
                f"hostile is {count:,}, and the game has only {terms.horizon:,} items.\nLower it, or raise the horizon."
            )
        threat = Threat(model, count, distribution_in(terms.without_limits, background, "background"))
    if not threat.sets_every_item:
        _check_terms(threat, terms)
    return threat


def _check_terms(threat: Threat, terms: Terms) -> None:
    part = "An attack with hostile items" if threat.hostile else f"An attack under {threat.in_words}"
    if terms.limits.reorder:
        raise refusal(part, "reorder", "Take table, or leave model and hostile out.")
    if terms.limits.table and threat.model in (IDENTICAL, INDEPENDENT):
        raise refusal(part, "table", "Its agents draw apart. Take model 3, or limit the values with grid or least.")
    if terms.advice and terms.advice.error > 1:
        raise refusal(part, "advice", "It cannot choose the errors. Give the advice no error.")
    if terms.information and terms.information.kind == "bandit" and threat.model != CORRELATED:
        raise refusal(part, "information", "bandit learns by item type, so take model 3.")
