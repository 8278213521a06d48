"""The reference page of the built-in methods and their options."""

from collections import defaultdict
from collections.abc import Iterator

from docs.tools import drives
from docs.tools.fields import field_entry
from docs.tools.markdown import code_list

from lumastack.plugin import Options

_INTRODUCTION = """\
Give an option as `--set KEY=VALUE`, or as a keyword in Python. Defaults are in brackets."""
_METHODS = """\
[`general`](../methods/general.md) drives every display. `lumastack methods` prints each method's
summary, source and exact needs."""


def blocks() -> Iterator[str]:
    common = _entries(Options)
    by_options: defaultdict[tuple[tuple[str, str], ...], list[str]] = defaultdict(list)
    for name, method in drives.BUILT_IN.items():
        entries = _entries(method.options_model).items()
        by_options[tuple(item for item in entries if item not in common.items())].append(name)
    plain = by_options.pop((), [])

    yield "# Methods and options"
    yield _INTRODUCTION
    yield "## Methods"
    yield _METHODS
    yield drives.table()
    yield "## Options of every method"
    yield "\n".join(common.values())
    yield f"{code_list(plain)} have no others." if plain else ""
    yield "## Options of each method"
    yield 'Options after "Also" are described above.'

    described: dict[str, str] = {}
    for own, (first, *rest) in by_options.items():
        new = {option: text for option, text in own if described.get(option) != text}
        repeated = [option for option, _ in own if option not in new]
        described |= new
        yield f"### `{first}`"
        yield f"Likewise {code_list(rest)}." if rest else ""
        yield "\n".join(new.values())
        yield f"Also {code_list(repeated)}." if repeated else ""


def _entries(model: type[Options]) -> dict[str, str]:
    properties = model.model_json_schema()["properties"]
    return {name: field_entry(name, schema) for name, schema in properties.items()}
