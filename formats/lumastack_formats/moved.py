"""Keep the module paths of earlier releases importable, with a DeprecationWarning."""

import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, FrameType, ModuleType
from typing import Any

MOVED: dict[str, str | tuple[str, ...]] = {
    "lumastack.cli.agent": "lumastack.cli.commands.agent",
    "lumastack.cli.calibrate": "lumastack.cli.commands.calibrate",
    "lumastack.cli.compare": "lumastack.cli.commands.compare",
    "lumastack.cli.demo": "lumastack.cli.commands.demo",
    "lumastack.cli.displays": "lumastack.cli.commands.displays",
    "lumastack.cli.export": "lumastack.cli.commands.export",
    "lumastack.cli.jobs": "lumastack.cli.commands.jobs",
    "lumastack.cli.methods": "lumastack.cli.commands.methods",
    "lumastack.cli.render": "lumastack.cli.commands.render",
    "lumastack.cli.scan": "lumastack.cli.commands.scan",
    "lumastack.cli.serve": "lumastack.cli.commands.serve",
    "lumastack.cli.simulate": "lumastack.cli.commands.simulate",
    "lumastack.cli.stream": "lumastack.cli.commands.stream",
    "lumastack.cli.sweep": "lumastack.cli.commands.sweep",
    "lumastack.cli.worker": "lumastack.cli.commands.worker",
    "lumastack.comparison.flip": "lumastack_solvers.metrics.flip",
    "lumastack.comparison.scielab": "lumastack_solvers.metrics.scielab",
    "lumastack_agent.beat": "lumastack_agent.timing.beat",
    "lumastack_agent.clock": "lumastack_agent.timing.clock",
    "lumastack_agent.inbox": "lumastack_agent.sources.inbox",
    "lumastack_agent.jitter": "lumastack_agent.sources.jitter",
    "lumastack_agent.leds.ddp": "lumastack_agent.leds.stock.ddp",
    "lumastack_agent.leds.stock_controller": "lumastack_agent.leds.stock.controller",
    "lumastack_agent.leds.stock_protocols": "lumastack_agent.leds.stock.protocols",
    "lumastack_agent.leds.stock_serial": "lumastack_agent.leds.stock.serial",
    "lumastack_agent.lighting": "lumastack_agent.playback.lighting",
    "lumastack_agent.no_leds": "lumastack_agent.leds.no_leds",
    "lumastack_agent.player": "lumastack_agent.playback.player",
    "lumastack_agent.recorder": "lumastack_agent.reporting.recorder",
    "lumastack_agent.refresh": "lumastack_agent.timing.refresh",
    "lumastack_agent.reporter": "lumastack_agent.reporting.summary",
    "lumastack_agent.scanner": "lumastack_agent.playback.scanner",
    "lumastack_agent.stagger": "lumastack_agent.playback.stagger",
    "lumastack_agent.subscriber": "lumastack_agent.sources.subscriber",
    "lumastack_agent.summary": "lumastack_agent.reporting.summary",
    "lumastack_agent.switches": "lumastack_agent.playback.switches",
    "lumastack_agent.synchronise": "lumastack_agent.timing.synchronise",
    "lumastack_agent.tallies": "lumastack_agent.reporting.tallies",
    "lumastack_agent.timetable": "lumastack_agent.sources.timetable",
    "lumastack_agent.timing_settings": "lumastack_agent.timing.settings",
    "lumastack_formats.backlight": "lumastack_formats.display.backlight",
    "lumastack_formats.endpoint": "lumastack_formats.protocol.endpoint",
    "lumastack_formats.exposure": "lumastack_formats.image.exposure",
    "lumastack_formats.fit": "lumastack_formats.image.fit",
    "lumastack_formats.frame": "lumastack_formats.image.frame",
    "lumastack_formats.framing": "lumastack_formats.image.framing",
    "lumastack_formats.layers_file": "lumastack_formats.layers.file",
    "lumastack_formats.leds": "lumastack_formats.display.leds",
    "lumastack_formats.letter_case": "lumastack_formats.tables.letter_case",
    "lumastack_formats.light_maps": "lumastack_formats.display.light_maps",
    "lumastack_formats.media.colour_tags": "lumastack_formats.media.stills.colour_tags",
    "lumastack_formats.media.encoding": "lumastack_formats.image.encoding",
    "lumastack_formats.media.hdr": "lumastack_formats.image.hdr",
    "lumastack_formats.media.icc": "lumastack_formats.media.stills.icc",
    "lumastack_formats.media.live": "lumastack_formats.media.video.live",
    "lumastack_formats.media.packet_decoder": "lumastack_formats.media.video.packet_decoder",
    "lumastack_formats.media.packet_encoder": "lumastack_formats.media.video.packet_encoder",
    "lumastack_formats.media.truncation": "lumastack_formats.media.video.truncation",
    "lumastack_formats.media.video": "lumastack_formats.media.video.reader",
    "lumastack_formats.media.video_frames": "lumastack_formats.media.video.frames",
    "lumastack_formats.media.video_writer": "lumastack_formats.media.video.writer",
    "lumastack_formats.number_tables": "lumastack_formats.tables.number_tables",
    "lumastack_formats.panel": "lumastack_formats.display.panel",
    "lumastack_formats.panel_compression": "lumastack_formats.protocol.panel_compression",
    "lumastack_formats.profile_files": "lumastack_formats.display.measurement_files",
    "lumastack_formats.profiles": "lumastack_formats.display.loading",
    "lumastack_formats.resample": "lumastack_formats.image.fit",
    "lumastack_formats.scan_plan": "lumastack_formats.layers.scan_plan",
    "lumastack_formats.schedule": "lumastack_formats.layers.schedule",
    "lumastack_formats.spectra": "lumastack_formats.colour.spectra",
    "lumastack_formats.spectra_csv": "lumastack_formats.tables.spectra_csv",
    "lumastack_formats.spreads": "lumastack_formats.display.spreads",
    "lumastack_formats.srgb": "lumastack_formats.colour.srgb",
    "lumastack_formats.stack": "lumastack_formats.display.stack",
    "lumastack_formats.tensors": "lumastack_formats.protocol.tensors",
    "lumastack_formats.text": "lumastack_formats.tables.text",
    "lumastack_formats.viewing_angle": "lumastack_formats.display.viewing_angle",
    "lumastack_formats.wire": "lumastack_formats.protocol.wire",
    "lumastack_formats.zones": "lumastack_formats.display.zones",
    "lumastack_server.access": "lumastack_server.http.access",
    "lumastack_server.body_limit": "lumastack_server.http.body_limit",
    "lumastack_server.browser_policy": "lumastack_server.http.browser_policy",
    "lumastack_server.contract": "lumastack_formats.protocol.documents",
    "lumastack_server.footprint": "lumastack_solvers.pipeline.footprint",
    "lumastack_server.logs": "lumastack_server.telemetry.logs",
    "lumastack_server.problems": "lumastack_server.http.problems",
    "lumastack_server.rendering": ("lumastack.files", "lumastack_solvers.xla.kernel"),
    "lumastack_server.routes": "lumastack_server.http.routes",
    "lumastack_server.scores": "lumastack_solvers.metrics.averages",
    "lumastack_server.snapshot": "lumastack_server.telemetry.snapshot",
    "lumastack_server.tls": "lumastack_server.http.tls",
    "lumastack_server.traffic": "lumastack_server.telemetry.traffic",
    "lumastack_solvers.approximate": "lumastack_solvers.xla.approximate",
    "lumastack_solvers.bisection": "lumastack_solvers.xla.bisection",
    "lumastack_solvers.box": "lumastack_solvers.model.box",
    "lumastack_solvers.breakup": "lumastack_solvers.metrics.breakup",
    "lumastack_solvers.cascaded": "lumastack_solvers.methods.cascaded",
    "lumastack_solvers.chunks": "lumastack_solvers.pipeline.chunks",
    "lumastack_solvers.colour": (
        "lumastack_solvers.colour.cielab",
        "lumastack_solvers.colour.srgb",
        "lumastack_solvers.xla.planes",
    ),
    "lumastack_solvers.colour_sequential": "lumastack_solvers.methods.colour_sequential",
    "lumastack_solvers.device": "lumastack_solvers.xla.device",
    "lumastack_solvers.error_scale": "lumastack_solvers.colour.error_scale",
    "lumastack_solvers.fade": "lumastack_solvers.pipeline.seams",
    "lumastack_solvers.field_order": "lumastack_solvers.pipeline.seams",
    "lumastack_solvers.filterless": "lumastack_solvers.methods.shared.filterless",
    "lumastack_solvers.flicker": "lumastack_solvers.metrics.flicker",
    "lumastack_solvers.kernel": "lumastack_solvers.xla.kernel",
    "lumastack_solvers.kernel_cache": "lumastack_solvers.xla.kernel_cache",
    "lumastack_solvers.lattice": "lumastack_solvers.methods.shared.lattice",
    "lumastack_solvers.led_rounding": "lumastack_solvers.methods.shared.led_rounding",
    "lumastack_solvers.local_dimming": "lumastack_solvers.methods.local_dimming",
    "lumastack_solvers.local_dimming.error_split": "lumastack_solvers.metrics.error_split",
    "lumastack_solvers.method": "lumastack_solvers.methods.method",
    "lumastack_solvers.mixed_primary": "lumastack_solvers.methods.mixed_primary",
    "lumastack_solvers.mixed_primary.start": "lumastack_solvers.methods.shared.field_colours",
    "lumastack_solvers.mixed_primary.tracking": "lumastack_solvers.methods.shared.tracking",
    "lumastack_solvers.mixed_primary.survey": "lumastack_solvers.methods.shared.survey",
    "lumastack_solvers.optics": "lumastack_solvers.model.optics",
    "lumastack_solvers.overlap": "lumastack_solvers.model.overlap",
    "lumastack_solvers.overlap_geometry": "lumastack_solvers.model.overlap",
    "lumastack_solvers.packing": "lumastack_solvers.xla.packing",
    "lumastack_solvers.panel_rounding": "lumastack_solvers.methods.shared.panel_rounding",
    "lumastack_solvers.perception": "lumastack_solvers.colour.local_metric",
    "lumastack_solvers.pictures": "lumastack_solvers.metrics.pictures",
    "lumastack_solvers.placed_spread": "lumastack_solvers.model.spreads.placed",
    "lumastack_solvers.plugins": "lumastack_solvers.methods.plugins",
    "lumastack_solvers.registry": "lumastack_solvers.methods.registry",
    "lumastack_solvers.renderer": "lumastack_solvers.pipeline.renderer",
    "lumastack_solvers.segments": "lumastack_solvers.methods.shared.segments",
    "lumastack_solvers.slow_panel": "lumastack_solvers.model.viewing",
    "lumastack_solvers.spline_spread": "lumastack_solvers.model.spreads.spline",
    "lumastack_solvers.spread": (
        "lumastack_solvers.model.spreads.grid",
        "lumastack_solvers.model.spreads.spread",
    ),
    "lumastack_solvers.spread_factors": "lumastack_solvers.model.spreads.factors",
    "lumastack_solvers.ssim": "lumastack_solvers.metrics.ssim",
    "lumastack_solvers.viewing": "lumastack_solvers.model.viewing",
}
"""Each old module's new place, or its places if it was split. A package takes its modules along."""


_PARENTS = {old.rpartition(".")[0] for old in MOVED}
_originals: dict[tuple[str, str], tuple[ModuleType, Any]] = {}
"""The home and the first value of each name that is patched through an old module."""


def homes(old: str) -> tuple[str, ...]:
    """The modules that hold what `old` held: none, if it has not moved."""
    if found := MOVED.get(old):
        return (found,) if isinstance(found, str) else found
    package, _, module = old.rpartition(".")
    if isinstance(sys.modules.get(package), _Alias):
        return (f"{homes(package)[0]}.{module}",)
    return ()


def forwarding(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that has taken the name of an old module."""
    sys.modules[package].__class__ = _Forwarder

    def attribute(name: str) -> Any:
        if name == "__all__":
            _warn(package, homes(package))
            return _public_names(package)
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            raise AttributeError(f"{package}.{name} is a module that is not imported yet")
        home = _home_of(package, name)
        _warn(f"{package}.{name}", [home.__name__])
        return getattr(home, name)

    return attribute


class _Forwarder(ModuleType):
    """A module whose old attributes are patched in their new places.

    `mock` and pytest undo a patch by deleting it if the name was not in the module's own
    dictionary. So a patch is kept there too, and deleting it restores the original.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        is_submodule = isinstance(value, ModuleType) and value.__name__ == f"{self.__name__}.{name}"
        if not is_submodule and (patched := _original(self, name)):
            home, original = patched
            setattr(home, name, value)
            if value is original:
                del _originals[self.__name__, name]
                vars(self).pop(name, None)
                return
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if not (patched := _original(self, name)):
            super().__delattr__(name)
        elif name in vars(self):
            setattr(self, name, patched[1])
        else:
            delattr(patched[0], name)


def _original(old: ModuleType, name: str) -> tuple[ModuleType, Any] | None:
    """Record a name's home and value before it is changed. None if it is the module's own."""
    key = old.__name__, name
    if key not in _originals and name not in vars(old) and (home := _find_home(*key)):
        _originals[key] = home, vars(home)[name]
    return _originals.get(key)


class _Alias(_Forwarder):
    """An old module, whose attributes are those of its new places."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return _public_names(self.__name__)
        if f"{self.__name__}.{name}" in MOVED:
            return import_module(f"{self.__name__}.{name}")
        return getattr(_home_of(self.__name__, name), name)

    def __dir__(self) -> list[str]:
        return sorted({name for home in homes(self.__name__) for name in dir(import_module(home))})


class _Importer:
    """A finder and loader, for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("lumastack"):
            return None
        _offer_moved_submodules(name.rpartition(".")[0])
        places = homes(name)
        if not places or places[0].startswith(f"{name}.") or not (new := find_spec(places[0])):
            return None
        is_package = new.submodule_search_locations is not None
        return ModuleSpec(name, self, origin=new.origin, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Alias(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        places = [import_module(home) for home in homes(module.__name__)]
        module.__doc__, module.__file__ = places[0].__doc__, places[0].__file__
        _warn(module.__name__, homes(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        _warn(name, homes(name))
        source = f"import runpy; runpy.run_module({homes(name)[0]!r}, run_name='__main__')"
        return compile(source, f"<{name}>", "exec")


def _offer_moved_submodules(package: str) -> None:
    """Let `package.old` be read without importing it.

    Importing one module used to import its neighbours too, and so make them attributes of the
    package. Programs may rely on that.
    """

    def attribute(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    if package in _PARENTS and type(module := sys.modules.get(package)) is ModuleType:
        vars(module).setdefault("__getattr__", attribute)


def _public_names(old: str) -> list[str]:
    names = {name for home in homes(old) for name in vars(import_module(home))}
    return sorted(name for name in names if not name.startswith("_"))


def _find_home(old: str, name: str) -> ModuleType | None:
    if name.startswith("__"):
        return None
    return next((home for home in map(import_module, homes(old)) if name in vars(home)), None)


def _home_of(old: str, name: str) -> ModuleType:
    if home := _find_home(old, name):
        return home
    raise AttributeError(f"module {old!r} has no attribute {name!r}")


def _is_import_machinery(frame: FrameType) -> bool:
    is_frozen = frame.f_code.co_filename.startswith("<frozen importlib")
    return is_frozen or frame.f_globals.get("__name__") in (__name__, "importlib")


def _warn(old: str, places: Sequence[str]) -> None:
    """Blame the first caller outside this module and the import system."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and _is_import_machinery(frame):
        # `warnings` skips importlib's bootstrap frames without counting them.
        level += "importlib._bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    message = f"{old} has moved: import from {' or '.join(places)}"
    warnings.warn(message, DeprecationWarning, stacklevel=level)


# It goes first, since a folder that an upgrade leaves behind would pass for a namespace package.
sys.meta_path.insert(0, _Importer())
