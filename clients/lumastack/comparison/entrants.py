"""Choose the methods of a comparison, and check their options before any work is done."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_formats.layers import Recipe
from lumastack_solvers.methods.registry import METHODS, make_recipe

Request = tuple[str, Mapping[str, Any]]
"""A method's name, and the options that are its alone."""


@dataclass(frozen=True, eq=False)
class Entrant:
    label: str
    """The method's name and own options, which tell it from every other entrant."""
    recipe: Recipe


def choose_entrants(
    display: Display,
    requests: Sequence[Request],
    shared: Mapping[str, Any],
    left_out: Callable[[str], None],
) -> list[Entrant]:
    """With no `requests`, all that drive the display, less those that `left_out` is told of.

    A `shared` option goes to each method that has it. One that none has is an error.
    """
    able = [name for name, method in METHODS.items() if method.drives(display)]
    chosen: Sequence[Request] = requests or [(name, {}) for name in able]
    if not chosen:
        make_recipe(display, None, shared, video=False)  # raises, and says why
    known = {key for name, _ in chosen for key in _option_names(name)}
    entrants, refusals = {}, {}
    for name, own in chosen:
        given = {k: v for k, v in shared.items() if k in _option_names(name) or k not in known}
        label = _label(name, own)
        try:
            entrants[label] = Entrant(
                label, make_recipe(display, name, {**given, **own}, video=False)
            )
        except InputError as error:
            refusals[label] = error
    if refusals and (requests or not entrants):
        raise next(iter(refusals.values()))
    for label, refusal in refusals.items():
        left_out(f"Leaving out {label}: {refusal}")
    return list(entrants.values())


def _option_names(method: str) -> set[str]:
    return set(METHODS[method].options_model.model_fields) if method in METHODS else set()


def _label(name: str, options: Mapping[str, Any]) -> str:
    own = ",".join(f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in options.items())
    return f"{name}:{own}" if own else name
