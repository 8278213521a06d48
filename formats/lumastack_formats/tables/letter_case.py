"""Accept a file's keys and fixed words in any letter case. Names and paths keep theirs."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from lumastack_formats.errors import InputError

_Vocabulary = dict[str, dict[str, str]]
"""For each key, its fixed words by their lower case."""
_DEEPEST = 8


def with_plain_case(
    model: type[BaseModel], table: Mapping[str, Any], subject: str
) -> dict[str, Any]:
    """The table, with every key and word that `model` knows spelt as the model spells it."""
    vocabulary = _vocabulary(model)

    def respelt(value: Any, words: dict[str, str], depth: int) -> Any:
        if isinstance(value, str):
            return words.get(value.lower(), value)
        if depth > _DEEPEST:
            return value
        if isinstance(value, list) and value and isinstance(value[0], str | Mapping):
            return [respelt(item, words, depth + 1) for item in value]
        if not isinstance(value, Mapping):
            return value
        found: dict[str, Any] = {}
        for given, item in value.items():
            key = str(given).lower() if str(given).lower() in vocabulary else given
            if key in found:
                raise InputError(f"{subject}: {key} is given twice, in other letter case: keep one")
            found[key] = respelt(item, vocabulary.get(key, {}), depth + 1)
        return found

    return dict(respelt(table, {}, 0))


@cache
def _vocabulary(model: type[BaseModel]) -> _Vocabulary:
    vocabulary: _Vocabulary = {}
    for key, field in model.model_fields.items():
        words = vocabulary.setdefault(key, {})
        for part in _parts(field.annotation):
            if isinstance(part, str):
                words[part.lower()] = part
            elif isinstance(part, type) and issubclass(part, BaseModel):
                for inner, more in _vocabulary(part).items():
                    vocabulary.setdefault(inner, {}).update(more)
    return vocabulary


def _parts(annotation: Any) -> Iterator[Any]:
    """The types and literal values that an annotation is made of."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal or not arguments:
        yield from arguments or [annotation]
        return
    for argument in arguments:
        yield from _parts(argument)
