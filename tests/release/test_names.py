"""Every released Python name is still there, and still takes the calls that it took."""

import inspect
import re
from importlib import import_module

import pytest
from tests.release.released import FOLDERS, outline, words
from tests.release.snapshot import PACKAGES, is_ours, own_attributes

pytestmark = pytest.mark.filterwarnings("ignore:lumastack.* has moved:DeprecationWarning")

_ENTRY = re.compile(r"(?P<name>\w+)(?P<parameters>\(.*\))?(?: < (?P<bases>.*))?")


def takes_released_calls(function, parameters):
    """Whether it accepts the shortest and the longest released calls, by name and by position."""
    then = inspect.signature(eval(f"lambda {parameters[1:-1]}: None")).parameters.values()
    now = inspect.signature(function)
    positional = [p for p in then if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    unnamed = [p for p in then if p.kind is p.POSITIONAL_ONLY]
    named = [p for p in then if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    try:
        now.bind(*unnamed, **{p.name: p for p in named if p.default is p.empty})
        now.bind(*unnamed, **{p.name: p for p in named})
        now.bind_partial(*positional)
    except TypeError:
        return False
    pairs = zip(positional, now.parameters.values(), strict=False)
    keeps_order = all(
        old.name == new.name or old.kind is old.POSITIONAL_ONLY or new.kind is new.VAR_POSITIONAL
        for old, new in pairs
    )
    variadic = {p.kind for p in then if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    return keeps_order and variadic <= {p.kind for p in now.parameters.values()}


def has_attribute(cls, name):
    return hasattr(cls, name) or any(name in own_attributes(c) for c in cls.__mro__ if is_ours(c))


def released_members(modules, module, name):
    """A class's attributes with their parameters, inherited ones included."""
    for line, members in modules[module].items():
        if (entry := _ENTRY.fullmatch(line))["name"] == name:
            found = {}
            for base in reversed((entry["bases"] or "").split()):
                found |= released_members(modules, *base.rsplit(".", 1))
            return found | dict(_ENTRY.fullmatch(word).group(1, 2) for word in words(members))
    return {}


def losses(modules, module_name):
    """A sentence for each name, attribute or parameter that the module no longer has."""
    module = import_module(module_name)
    for line in modules[module_name]:
        name, parameters = _ENTRY.fullmatch(line).group(1, 2)
        path = f"{module_name}.{name}"
        if not hasattr(module, name):
            yield f"{path} is gone"
            continue
        value = getattr(module, name)
        if parameters and not takes_released_calls(value, parameters):
            yield f"{path} no longer takes {parameters}"
        for member, parameters in released_members(modules, module_name, name).items():
            if not has_attribute(value, member):
                yield f"{path}.{member} is gone"
            elif parameters and not takes_released_calls(getattr(value, member), parameters):
                yield f"{path}.{member} no longer takes {parameters}"


@pytest.mark.parametrize("package", PACKAGES)
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_released_names_keep_their_parameters_and_attributes(folder, package):
    modules = outline(folder / "python.txt")
    names = [name for name in modules if name.partition(".")[0] == package]
    assert names
    lost = [loss for name in names for loss in losses(modules, name)]
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(
    ("function", "compatible"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, new=0, *, c=2, newer=0: None, True),
        (lambda a, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b, *, c=2: None, False),
        (lambda a, renamed=1, *, c=2: None, False),
        (lambda a, new=0, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, required: None, False),
    ],
)
def test_parameters_may_be_added_but_not_lost(function, compatible):
    assert takes_released_calls(function, "(a, b=..., *, c=...)") == compatible


def test_a_lost_name_or_attribute_is_reported():
    module = "lumastack_formats.image.frame"
    entries = {"absent": {}, "Base": {"inherited": {}}, f"Frame < {module}.Base": {"pixels x": {}}}
    assert set(losses({module: entries}, module)) == {
        f"{module}.{name} is gone" for name in ("absent", "Base", "Frame.inherited", "Frame.x")
    }
