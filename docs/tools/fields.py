"""Describe a field of a pydantic model, from its JSON Schema."""

from collections.abc import Mapping
from typing import Any

from docs.tools.markdown import code_list, entry, literal


def field_entry(name: str, schema: Mapping[str, Any]) -> str:
    """The field's default, then any other values that it may be given, and its docstring."""
    default = schema.get("default")
    others = [choice for choice in schema.get("enum", ()) if choice != default]
    notes = [
        "" if default in (None, []) else f"`{literal(default)}`",
        f"or {code_list(others)}" if others else "",
    ]
    return entry(name, notes, schema.get("description"))
