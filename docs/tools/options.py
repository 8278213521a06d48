"""The reference page of the built-in methods and their options."""

from collections import defaultdict
from collections.abc import Iterator

from docs.tools.fields import field_entry
from docs.tools.markdown import code_list

from lumastack.plugin import Options
from lumastack_solvers.methods.registry import METHODS

_INTRODUCTION = """\
Give an option as `--set KEY=VALUE`, or as a keyword in Python. Defaults are in brackets.
`lumastack methods` also prints each method's summary and source."""


def blocks() -> Iterator[str]:
    common = _entries(Options)
    by_display: defaultdict[str, list[str]] = defaultdict(list)
    by_options: defaultdict[tuple[tuple[str, str], ...], list[str]] = defaultdict(list)
    for name, method in METHODS.items():
        if method.__module__.startswith("lumastack_solvers."):  # Leave out installed plug-ins.
            by_display[method.needs].append(name)
            entries = _entries(method.options_model).items()
            by_options[tuple(item for item in entries if item not in common.items())].append(name)
    by_options.pop((), None)

    yield "# Methods and options"
    yield _INTRODUCTION
    yield "## Methods"
    yield "A display's default is the first method here that can drive it."
    yield "\n".join(f"- For {needs}: {code_list(names)}." for needs, names in by_display.items())
    yield "## Options of every method"
    yield "\n".join(common.values())
    yield "## Options of each method"

    described: dict[str, str] = {}
    for own, (first, *rest) in by_options.items():
        new = {option: text for option, text in own if described.get(option) != text}
        repeated = [option for option, _ in own if option not in new]
        described |= new
        yield f"### `{first}`"
        yield f"Likewise {code_list(rest)}." if rest else ""
        lines = list(new.values())
        if repeated:
            lines.append(f"- {code_list(repeated)}: as above.")
        yield "\n".join(lines)


def _entries(model: type[Options]) -> dict[str, str]:
    properties = model.model_json_schema()["properties"]
    return {name: field_entry(name, schema) for name, schema in properties.items()}
