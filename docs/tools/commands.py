"""The reference page of the command line.

Typer's own `utils docs` repeats the shared options under every command, which doubles the page.
"""

import inspect
from collections import Counter
from collections.abc import Iterator
from typing import Any

import typer
from docs.tools.markdown import code_list, entry, literal

from lumastack.cli.app import app
from lumastack_server.settings import Settings

_SHARED_BY = 2
"""An option that this many commands have is described once."""


def blocks() -> Iterator[str]:
    commands = dict(_leaves(typer.main.get_command(app), ()))
    counts = Counter(_describe(p) for command in commands.values() for p in _options(command))
    shared = [text for text, count in counts.items() if count >= _SHARED_BY]

    yield "# Commands"
    yield "Every command has `--help`. Defaults and environment variables are in brackets."
    yield "## Shared options"
    yield "\n".join(shared)
    for path, command in commands.items():
        options = _options(command)
        arguments = [p for p in command.params if p not in options]
        usage = [
            *("lumastack", *path),
            *map(_argument_usage, arguments),
            *(_option_usage(p) for p in options if _describe(p) in shared),
        ]
        own = [p for p in command.params if p.help and _describe(p) not in shared]
        yield f"## {' '.join(path)}"
        yield code_list([" ".join(usage)])
        yield " ".join(inspect.cleandoc(command.help).split())
        settings = [p for p in own if path == ("serve",) and p.name in Settings.model_fields]
        if settings:
            flags = code_list(max(p.opts, key=len) for p in settings)
            yield f"{flags} override [the settings](settings.md) of those names."
        yield "\n".join(_describe(p) for p in own if p not in settings)


def _leaves(command: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not hasattr(command, "commands"):
        yield path, command
        return
    for name, child in command.commands.items():
        yield from _leaves(child, (*path, name))


def _options(command: Any) -> list[Any]:
    return [p for p in command.params if p.param_type_name == "option"]


def _choices(parameter: Any) -> str:
    return "|".join(getattr(parameter.type_descriptor, "choices", None) or ())


def _argument_usage(argument: Any) -> str:
    name = _choices(argument) or argument.metavar.strip("[].")
    name += "..." if argument.nargs == -1 else ""
    return str(name if argument.required else f"[{name}]")


def _option_usage(option: Any) -> str:
    flag: str = min(option.opts, key=len)
    return f"{flag} {option.metavar}" if option.required else f"[{flag}]"


def _describe(parameter: Any) -> str:
    if parameter.param_type_name != "option":
        return entry(parameter.metavar.strip("[]."), [], parameter.help)
    value = "" if parameter.is_flag else parameter.metavar or _choices(parameter) or "N"
    has_default = parameter.default not in (None, "") and not parameter.is_flag
    notes = [
        "required" if parameter.required and not parameter.envvar else "",
        f"`{literal(parameter.default)}`" if has_default else "",
        f"`{parameter.envvar}`" if parameter.envvar else "",
    ]
    flags = "/".join(sorted(parameter.opts, key=len))
    return entry(f"{flags} {value}".strip(), notes, parameter.help)
