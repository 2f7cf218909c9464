"""From what a user passes as `information=` or `advice=`, to the term."""

from collections.abc import Callable
from typing import TypeVar

from fairdiv_gym.base import syntax
from fairdiv_gym.base.errors import InputError, brief
from fairdiv_gym.game.knowledge import FULL, NONE, OWN, Advice, Information
from fairdiv_gym.user_code import loading
from fairdiv_gym.user_code.fingerprints import fingerprint
from fairdiv_gym.user_code.functions import UsersFunction

KnowledgeLike = str | Callable[..., object]
Term = TypeVar("Term", Information, Advice)


def term_of(kind: type[Term], given: object, brought: Term | None) -> Term | None:
    """With nothing given, what the adversary has brought. A function's attribute `error` is that option."""
    if given is None or isinstance(given, kind):
        return given or brought
    if isinstance(given, str):
        label, options = syntax.split(given)
        if label in (FULL, NONE) and not options:
            return None
        home, _, attribute = label.rpartition(":")
        if not home or home in kind.options:
            return kind.of_plain(given)
        given = loading.load(home, attribute)
    else:
        label = getattr(given, "__name__", type(given).__name__)
        options = {}
    if not callable(given):
        example = next(iter(kind.options))
        raise InputError(f"{kind.name} is {brief(given)}.\nGive a name such as {example!r}, or a function.")
    options = {name: getattr(given, name) for name in kind.options[OWN] if hasattr(given, name)} | options
    return kind.checked(OWN, options, function=UsersFunction(given), label=label, fingerprint=fingerprint(given, True))
