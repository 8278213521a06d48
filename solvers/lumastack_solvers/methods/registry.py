"""The one list of methods, which feeds the command line, the server, the docs and the tests."""

from collections.abc import Mapping
from typing import Any

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError, unknown
from lumastack_formats.layers import Recipe
from lumastack_formats.validation import validate
from lumastack_solvers.methods.cascaded.multiplicative import CascadedMultiplicative
from lumastack_solvers.methods.cascaded.pinhole import CascadedPinhole
from lumastack_solvers.methods.cascaded.solver import Cascaded
from lumastack_solvers.methods.cascaded.temporal import CascadedTemporal
from lumastack_solvers.methods.colour_sequential.lpd import Lpd
from lumastack_solvers.methods.colour_sequential.lpd_boost import LpdBoost
from lumastack_solvers.methods.colour_sequential.rgb_sequential import RgbSequential
from lumastack_solvers.methods.colour_sequential.stencil_180 import Stencil180
from lumastack_solvers.methods.colour_sequential.stencil_240 import Stencil240
from lumastack_solvers.methods.colour_sequential.stencil_lpd import StencilLpd
from lumastack_solvers.methods.colour_sequential.two_color_field import TwoColorField
from lumastack_solvers.methods.colour_sequential.two_field_two_filter import TwoFieldTwoFilter
from lumastack_solvers.methods.local_dimming.convex.solver import Convex
from lumastack_solvers.methods.local_dimming.rules.albrecht import Albrecht
from lumastack_solvers.methods.local_dimming.rules.block_error import BlockError
from lumastack_solvers.methods.local_dimming.rules.chen import Chen
from lumastack_solvers.methods.local_dimming.rules.cho import Cho
from lumastack_solvers.methods.local_dimming.rules.hong import Hong
from lumastack_solvers.methods.local_dimming.rules.kang import Kang
from lumastack_solvers.methods.local_dimming.rules.kim import Kim
from lumastack_solvers.methods.local_dimming.rules.lai import Lai
from lumastack_solvers.methods.local_dimming.rules.lin import Lin
from lumastack_solvers.methods.local_dimming.rules.nam import Nam
from lumastack_solvers.methods.local_dimming.rules.simple import Avg, Full, Max, Sqrt
from lumastack_solvers.methods.local_dimming.rules.zhang import Zhang
from lumastack_solvers.methods.local_dimming.solver import Dimming
from lumastack_solvers.methods.method import Method
from lumastack_solvers.methods.mixed_primary.admm import MixedPrimaryAdmm
from lumastack_solvers.methods.mixed_primary.als import MixedPrimaryAls
from lumastack_solvers.methods.mixed_primary.block_compressed import BlockCompressed
from lumastack_solvers.methods.mixed_primary.global_two_primary import GlobalTwoPrimary
from lumastack_solvers.methods.mixed_primary.solver import MixedPrimary
from lumastack_solvers.methods.plugins import outside_methods

# With no method named, a display gets the first one here that can drive it, so a method made
# for one kind of display comes before the general ones.
_BUILT_IN: tuple[type[Method[Any]], ...] = (
    BlockCompressed,
    MixedPrimary,
    MixedPrimaryAls,
    MixedPrimaryAdmm,
    GlobalTwoPrimary,
    RgbSequential,
    TwoColorField,
    TwoFieldTwoFilter,
    Stencil240,
    Stencil180,
    Lpd,
    StencilLpd,
    LpdBoost,
    Cascaded,
    CascadedMultiplicative,
    CascadedPinhole,
    CascadedTemporal,
    Dimming,
    Convex,
    Full,
    Max,
    Avg,
    Sqrt,
    Cho,
    Zhang,
    Nam,
    Kang,
    Lai,
    Lin,
    Chen,
    Kim,
    Hong,
    Albrecht,
    BlockError,
)

METHODS: dict[str, type[Method[Any]]] = {method.name: method for method in _BUILT_IN}
METHODS |= outside_methods(METHODS)


def describe_methods() -> list[dict[str, Any]]:
    """Every method as JSON data, with the JSON Schema of its options."""
    return [
        {
            "name": method.name,
            "summary": method.summary,
            "citation": method.citation,
            "needs": method.needs,
            "options": method.options_model.model_json_schema(),
        }
        for _, method in sorted(METHODS.items())
    ]


def make_recipe(
    display: Display, method: str | None, options: Mapping[str, Any], *, video: bool
) -> Recipe:
    """Check a request and fill in its defaults. Nothing is compiled, so the answer is quick."""
    chosen = _choose(display, method)
    given = {"quality": "realtime" if video else "best", **chosen.defaults(display), **options}
    checked = validate(chosen.options_model, given, chosen.name, key="option")
    chosen.check(display, checked)
    return Recipe(
        display=display,
        method=chosen.name,
        options=checked.model_dump(mode="json"),
        requires=chosen.requires(checked),
    )


def _choose(display: Display, name: str | None) -> type[Method[Any]]:
    able = [method for method in METHODS.values() if method.drives(display)]
    if name is None:
        if not able:
            raise InputError(
                f"no method can drive the display {display.name!r}: "
                "`lumastack methods` says what each one needs"
            )
        return able[0]
    if name not in METHODS:
        raise InputError(unknown("method", name, METHODS))
    if METHODS[name] not in able:
        cure = f"; try {able[0].name}" if able else ""
        raise InputError(
            f"{name} cannot drive the display {display.name!r}: "
            f"it needs {METHODS[name].needs}{cure}"
        )
    return METHODS[name]
