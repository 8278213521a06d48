"""The reference page of the Python API, from its signatures and docstrings."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from types import ModuleType
from typing import Any

from docs.tools.markdown import entry

import lumastack
import lumastack.plugin
from lumastack.client.publisher import Publisher
from lumastack.client.subscription import Subscription

_DESCRIBED_ELSEWHERE = {
    "Display": "A checked [profile](displays.md).",
    "Options": "The base class of a method's options, with [the common ones](options.md).",
}
_GIVEN_BY_THE_CLIENT = {"Publisher": Publisher, "Subscription": Subscription}


def blocks() -> Iterator[str]:
    yield "# Python"
    yield "## `lumastack`"
    for name, value in sorted(_public(lumastack).items(), key=lambda item: item[0].lower()):
        yield from _section(name, value)
    for name, value in _GIVEN_BY_THE_CLIENT.items():
        yield from _section(name, value)
    yield "## `lumastack.plugin`"
    for name, value in _public(lumastack.plugin).items():
        if name not in _public(lumastack):
            yield from _section(name, value)


def _public(module: ModuleType) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def _section(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if name in _DESCRIBED_ELSEWHERE:
        yield _DESCRIBED_ELSEWHERE[name]
    elif inspect.ismodule(value):
        yield _docstring(value)
        yield "\n".join(entry(_call(n, f), [], _docstring(f)) for n, f in _public(value).items())
    elif inspect.isclass(value):
        constructed = inspect.isfunction(value.__init__) and name not in _GIVEN_BY_THE_CLIENT
        yield f"`{_call(name, value.__init__)}`" if constructed else ""
        yield _docstring(value)
        yield "\n".join(_members(value))
    else:
        yield f"`{_call(name, value)}`"
        yield _docstring(value)


def _docstring(value: Any) -> str:
    return inspect.cleandoc(value.__doc__ or "")


def _call(name: str, function: Any) -> str:
    """The signature without annotations, whose private aliases would mean nothing to a reader."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return f"{name}{inspect.Signature(parameters)}"


def _members(owner: type) -> Iterator[str]:
    """The public attributes and methods that have a docstring, in the order of the source."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    assert isinstance(definition, ast.ClassDef)
    yield from _attributes(definition.body)
    for node in definition.body:
        if not isinstance(node, ast.FunctionDef):
            continue
        if node.name == "__init__":
            yield from _attributes(node.body)
        elif not node.name.startswith("_") and (text := ast.get_docstring(node)):
            member = getattr(owner, node.name)
            yield entry(_call(node.name, member) if callable(member) else node.name, [], text)


def _attributes(body: list[ast.stmt]) -> Iterator[str]:
    for pair in pairwise(body):
        match pair:
            case (
                ast.AnnAssign(target=target) | ast.Assign(targets=[target]),
                ast.Expr(value=ast.Constant(value=str(text))),
            ):
                name = ast.unparse(target).removeprefix("self.")
                if not name.startswith("_"):
                    yield entry(name, [], text)
