"""The pieces of Markdown that the generated pages share."""

import json
from collections.abc import Iterable


def code_list(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def entry(name: str, notes: Iterable[str], description: str | None) -> str:
    """One item of a list: "- `name` (note; note): description"."""
    bracket = "; ".join(filter(None, notes))
    head = f"- `{name}` ({bracket})" if bracket else f"- `{name}`"
    return f"{head}: {' '.join(description.split())}" if description else head


def literal(value: object) -> str:
    """A value as it is typed on a command line."""
    if isinstance(value, float):
        return f"{value:g}"
    return json.dumps(value) if isinstance(value, bool) else str(value)
