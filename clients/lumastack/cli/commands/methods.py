"""`lumastack methods`: every method, with its options."""

from typing import Annotated, Any

import typer

from lumastack.cli.options import JsonOption
from lumastack.cli.output import say, say_json, say_table
from lumastack_formats.errors import InputError, unknown


def methods(
    name: Annotated[str | None, typer.Argument(metavar="M")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the methods and their options, or one of them."""
    from lumastack_solvers.methods.registry import describe_methods

    known = {method["name"]: method for method in describe_methods()}
    if name is not None and name not in known:
        raise InputError(unknown("method", name, known))
    if as_json:
        say_json(list(known.values()) if name is None else known[name])
        return
    for index, method in enumerate(known.values() if name is None else [known[name]]):
        if index:
            say()
        say(method["name"])
        say(f"  {method['summary']}")
        say(f"  Needs: {method['needs']}")
        say(f"  Source: {method['citation']}")
        say_table([_row(*option) for option in method["options"]["properties"].items()])


def _row(name: str, schema: dict[str, Any]) -> tuple[str, str]:
    meaning = " ".join(schema.get("description", "").split())
    if choices := schema.get("enum"):
        meaning += f" ({', '.join(map(str, choices))})"
    default = schema.get("default")
    return f"    {name}" if default is None else f"    {name}={default}", meaning
