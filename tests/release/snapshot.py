"""Record what a release offers, for the tests beside this file to hold later code to.

Run it with the interpreter that has the release installed, and name a new folder:

    RELEASE/.venv/bin/python tests/release/snapshot.py tests/release/0.1.0

It imports from the module paths of the first release, which work in every later one.
"""

import ast
import inspect
import pkgutil
import sys
import tempfile
import textwrap
from contextlib import closing
from functools import cache
from importlib import import_module
from pathlib import Path

PACKAGES = (
    "lumastack",
    "lumastack_agent",
    "lumastack_formats",
    "lumastack_server",
    "lumastack_solvers",
)

PYTHON_HEADING = """\
# Written by snapshot.py. Each module, its public names, and the attributes of its classes.
# `=...` marks a parameter with a default, and `<` precedes the classes that one inherits from.
"""
EVERY_METHOD = "every method"
INTERFACES_HEADING = "# Written by snapshot.py. Each subject, and under it what it accepts.\n"


def module_names():
    for package in PACKAGES:
        yield package
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            yield found.name


def is_ours(value):
    return str(getattr(value, "__module__", "")).partition(".")[0] in PACKAGES


@cache
def _syntax(module_name):
    return ast.parse(inspect.getsource(sys.modules[module_name]))


def _bound_names(statements):
    """The names that a module's or a class's body defines. Imported names are left out."""
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                for part in ast.walk(target):
                    if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                        yield part.id


def own_attributes(cls):
    """What the class's body defines, and what its methods assign to `self`."""
    names = set()
    for node in _syntax(cls.__module__).body:
        if isinstance(node, ast.ClassDef) and node.name == cls.__name__:
            names.update(_bound_names(node.body))
            names.update(
                part.attr
                for part in ast.walk(node)
                if isinstance(part, ast.Attribute)
                and isinstance(part.ctx, ast.Store)
                and ast.unparse(part.value) == "self"
            )
    return names


def _is_public(name):
    protocols = ("call", "enter", "exit", "aenter", "aexit", "iter", "aiter", "len", "getitem")
    return not name.startswith("_") or name in [f"__{each}__" for each in protocols]


def signature_of(value):
    """None for anything but our own functions, methods and classes with a constructor."""
    if not callable(value) or not is_ours(value):
        return None
    if inspect.isclass(value) and getattr(value, "_is_protocol", False):
        return None
    try:
        return inspect.signature(value)
    except ValueError:
        return None


def _parameters(value):
    # A pydantic model's parameters are its fields, which are listed as attributes.
    if hasattr(value, "model_fields") or (signature := signature_of(value)) is None:
        return ""
    bare = [
        each.replace(
            annotation=each.empty, default=each.empty if each.default is each.empty else ...
        )
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def describe_module(module):
    yield module.__name__
    defined = set(_bound_names(_syntax(module.__name__).body))
    for name in sorted(filter(_is_public, defined | set(getattr(module, "__all__", ())))):
        value = getattr(module, name)
        if name not in defined:
            yield f"  {name}"
        elif inspect.isclass(value) and value.__module__ == module.__name__:
            bases = [
                f"{base.__module__}.{base.__name__}"
                for base in value.__bases__
                if is_ours(base) and _is_public(base.__name__)
            ]
            yield f"  {name}{_parameters(value)}{' < ' if bases else ''}{' '.join(bases)}"
            private_bases = [b for b in value.__mro__ if is_ours(b) and b.__name__[0] == "_"]
            attributes = set().union(*map(own_attributes, [value, *private_bases]))
            members = [
                attribute + _parameters(getattr(value, attribute, None)).replace(" ", "")
                for attribute in sorted(filter(_is_public, attributes - {"model_config"}))
            ]
            yield from _wrapped(members, "    ")
        else:
            yield f"  {name}{_parameters(value)}"


def _wrapped(words, indent):
    options = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.wrap(
        " ".join(words), 100, initial_indent=indent, subsequent_indent=indent, **options
    )


def _commands(command, path):
    words = set()
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    words.update(f"ARGUMENT{number + 1}" for number in range(len(arguments)))
    for option in command.params:
        if option not in arguments:
            words.update(option.opts, option.secondary_opts)
        if option.envvar:
            words.add(f"${option.envvar}")
    yield f"command {path}", words
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{path} {name}")


def _options(model):
    """Each option's name, and `name=value` for each of its choices."""
    for name, schema in model.model_json_schema()["properties"].items():
        yield name
        for variant in schema.get("anyOf", [schema]):
            yield from (f"{name}={choice}" for choice in variant.get("enum", ()))


def _routes():
    from fastapi.routing import iter_route_contexts

    from lumastack_server.app import create_app
    from lumastack_server.jobs.queue import JobQueue
    from lumastack_server.settings import Settings
    from lumastack_server.streams.hub import Hub

    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(data_dir=folder)
        with closing(JobQueue(settings)) as queue:
            app = create_app(queue, Hub(settings), settings)
    described, schemas = app.openapi()["paths"], app.openapi()["components"]["schemas"]
    for route in iter_route_contexts(app.routes):
        for verb in getattr(route, "methods", None) or ["WEBSOCKET"]:
            operation = described.get(route.path_format, {}).get(verb.lower(), {})
            parameters = operation.get("parameters", ())
            names = {each["name"] for each in parameters if each["in"] != "path"}
            for body in operation.get("requestBody", {}).get("content", {}).values():
                schema = schemas.get(body["schema"].get("$ref", "").split("/")[-1], body["schema"])
                names.update(f"body.{name}" for name in schema.get("properties", ()))
            yield f"route {verb} {route.path_format}", names


def interfaces():
    """Everything that is reached from outside Python, as a set of words for each subject."""
    import typer.main

    from lumastack.cli.app import app

    wire = import_module("lumastack_formats.wire")
    settings = import_module("lumastack_server.settings").Settings
    found = dict(_commands(typer.main.get_command(app), "lumastack"))
    prefix = settings.model_config["env_prefix"]
    found["settings"] = {f"{prefix}{name.upper()}" for name in settings.model_fields}
    found["presets"] = set(import_module("lumastack_formats.profiles").presets())
    for name, method in import_module("lumastack_solvers.registry").METHODS.items():
        found[f"method {name}"] = set(_options(method.options_model))
    found.update(_routes())
    for message in wire.Message.__subclasses__():
        found[f"message {message.model_fields['type'].default}"] = set(_options(message))
    return found


def main(folder):
    folder.mkdir()
    lines = [line for name in module_names() for line in describe_module(import_module(name))]
    (folder / "python.txt").write_text(PYTHON_HEADING + "\n".join(lines) + "\n")
    found = interfaces()
    methods = [words for subject, words in found.items() if subject.startswith("method ")]
    found[EVERY_METHOD] = set.intersection(*methods)
    for words in methods:
        words -= found[EVERY_METHOD]
    lines = []
    for subject, words in sorted(found.items()):
        lines += [subject, *_wrapped(sorted(words), "  ")]
    (folder / "interfaces.txt").write_text(INTERFACES_HEADING + "\n".join(lines) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
