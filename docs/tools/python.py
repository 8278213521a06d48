"""The reference page of the Python API, from its signatures and docstrings."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from types import ModuleType
from typing import Any

from docs.tools.markdown import code_list, entry

import lumastack
import lumastack.plugin
from lumastack.client.publisher import Publisher
from lumastack.client.subscription import Subscription
from lumastack_formats.layers.scan_plan import ScanPlan
from lumastack_formats.protocol.documents import Job

_DESCRIBED_ELSEWHERE = {
    "Display": "A checked [profile](displays.md).",
    "Job": "Its attributes are [the job's keys](http.md#the-job), and `finished`.",
    "kernel": (
        "`@kernel(*static)` compiles a pure function like `jax.jit`, with the named arguments "
        "static. See [writing kernels](architecture.md#writing-kernels)."
    ),
    "Options": "The base class of a method's options, with [the common ones](options.md).",
}
_RETURNED = {kind.__name__: kind for kind in (Job, Publisher, ScanPlan, Subscription)}
_MADE_FOR_THE_USER = {*_RETURNED, "Method", "Optics"}
_IN_BRIEF = {"Optics"}
"""Only the summaries of their methods are shown: the rest is for those who edit them."""
_JAX_PROTOCOL = {"tree_flatten", "tree_unflatten"}


def blocks() -> Iterator[str]:
    yield "# Python"
    yield "## `lumastack`"
    names = _public(lumastack) | _RETURNED
    for name in sorted(names, key=str.lower):
        yield from _section(name, names[name])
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
        constructed = inspect.isfunction(value.__init__) and name not in _MADE_FOR_THE_USER
        yield f"`{_call(name, value.__init__)}`" if constructed else ""
        yield _docstring(value)
        if issubclass(value, Exception):
            yield f"Bases: {code_list(base.__name__ for base in value.__bases__)}."
        yield "\n".join(_members(value).values())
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


def _members(owner: type) -> dict[str, str]:
    """The entries of the public members that have a docstring, the class's own first."""
    entries: dict[str, str] = {}
    for base in owner.__mro__:
        if base.__module__.startswith("lumastack"):
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
            assert isinstance(definition, ast.ClassDef)
            for name, text in _documented(definition.body):
                if not name.startswith("_") and name not in _JAX_PROTOCOL:
                    member = getattr(owner, name, None)
                    title = _call(name, member) if _is_method(member) else name
                    shown = text.partition("\n\n")[0] if owner.__name__ in _IN_BRIEF else text
                    if _is_method(member) or owner.__name__ not in _IN_BRIEF:
                        entries.setdefault(name, entry(title, [], shown))
    return entries


def _is_method(member: object) -> bool:
    return inspect.isfunction(member) or inspect.ismethod(member)


def _documented(body: list[ast.stmt]) -> Iterator[tuple[str, str]]:
    """Names and docstrings. Python keeps none for attributes, so they are read from the source."""
    for pair in pairwise([*body, None]):
        match pair:
            case ast.FunctionDef(name="__init__", body=statements), _:
                yield from _documented(statements)
            case ast.FunctionDef() as function, _ if text := ast.get_docstring(function):
                yield function.name, text
            case (
                ast.AnnAssign(target=target) | ast.Assign(targets=[target]),
                ast.Expr(value=ast.Constant(value=str(text))),
            ):
                yield ast.unparse(target).removeprefix("self."), text
