"""The one path from frames to layers, shared by local rendering, jobs and streams."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import jax
import numpy as np

from lumastack_formats.display import Display
from lumastack_formats.errors import InputError
from lumastack_formats.image.exposure import expose
from lumastack_formats.image.frame import Frame
from lumastack_formats.image.framing import Framing
from lumastack_formats.layers import Codes, Layers, Recipe, code_dtype
from lumastack_formats.layers.codes import unchecked_layers
from lumastack_solvers.methods.hooks import SolvesLeds
from lumastack_solvers.methods.method import Drive, Method, State
from lumastack_solvers.methods.registry import is_built_in, make_recipe, method_of
from lumastack_solvers.methods.shared.power_cap import affordable
from lumastack_solvers.model.model import Model
from lumastack_solvers.pipeline.slow_leds import SlowLeds
from lumastack_solvers.xla.device import keep_freed_memory
from lumastack_solvers.xla.frames import DeviceFrame, on_device
from lumastack_solvers.xla.frames import solver_input as solver_input

_LARGEST_LAGGING = 32 << 20  # bytes, a little over 1080p as light


class Rendered(NamedTuple):
    target: Frame
    """The frame as it was fitted to the display, which the layers are scored against."""
    layers: Layers


class Renderer:
    """Cleans, fits, solves and quantises one picture or video, in order, on one thread."""

    def __init__(self, recipe: Recipe, first: int = 0) -> None:
        """`first` is the number, within its video, of the first frame that it will be given."""
        keep_freed_memory()
        self.recipe = recipe
        self.done = first
        """The number of the next frame to come out."""
        self._method = _start(recipe)
        self._is_built_in = is_built_in(type(self._method))
        self._waiting: deque[Frame] = deque()
        self._solving: deque[Drive] = deque()
        self._fields_done: int | None = None
        self._slow_leds = SlowLeds(recipe.display)

    def warm_up(self) -> None:
        """Compile all that a frame of any type can need, and leave the video's state as it is."""
        self._method.options.clean(Frame(np.zeros((*self.recipe.display.picture_shape, 3))))
        for changes, dtype in product(self._method.rehearsals, (np.uint8, np.float32)):
            rehearsal = _start(self.recipe)
            rehearsal.options = rehearsal.options.model_copy(update=changes)
            black = jax.device_put(np.zeros((*self.recipe.display.picture_shape, 3), dtype))
            # Layers that are refreshed in turn each have kernels of their own.
            frames = range(max(2, self.recipe.display.panel.layers))
            drives = [drive for _ in frames for drive in rehearsal.push(black)]
            for drive in drives + rehearsal.finish():
                jax.block_until_ready(drive)

    def change(self, options: Mapping[str, Any]) -> None:
        """Change some options from the next frame on. Bad ones raise and change nothing."""
        merged = {**self.recipe.options, **options}
        self.recipe = make_recipe(self.recipe.display, type(self._method), merged, video=True)
        self._method.options = self._method.options_model.model_validate(self.recipe.options)

    def push(self, frame: Frame) -> list[Rendered]:
        """The frames that this one completes: itself, unless the method looks ahead."""
        options = self._method.options
        return self.push_target(fit_target(options.clean(frame), options, self.recipe.display))

    def push_target(
        self, target: Frame, *, may_lag: bool = False, leds_only: bool = False
    ) -> list[Rendered]:
        """As `push`, for a frame that `fit_target` has made.

        If it `may_lag`, the last frame can be left for the next call, or for `collect`. The device
        then has work while the host deals with the frame before. With `leds_only`, the panel may be
        left closed, for a frame that is thrown away or given to `relight`.
        """
        time = self.done / self.recipe.field_rate_hz if target.time is None else target.time
        if self._slow_leds.holds(time, looks_ahead=bool(self._waiting)):
            drives = [self._slow_leds.solve_panel(on_device(target), self._method)]
        elif leds_only and (leds := self._solve_leds(target)) is not None:
            drives = [Drive(_closed_panel(self.recipe.display, len(leds)), leds)]
        else:
            drives = self._method.push(on_device(target))
        self._waiting.append(target)
        self._solving.extend(drives)
        return self.collect(but=1 if may_lag and self._gains_by_lag(target) else 0)

    def collect(self, but: int = 0) -> list[Rendered]:
        """Wait for the frames that the device is solving, `but` the last so many."""
        return [self._download(self._solving.popleft()) for _ in range(len(self._solving) - but)]

    def push_with_leds(self, target: Frame, led_codes: Codes) -> Rendered:
        """In place of `push_target`, for a method that `fades`: solve only the panel."""
        picture, leds, display = on_device(target), jax.device_put(led_codes), self.recipe.display
        drive = self._method.solve_panel(picture, leds)
        if display.backlight.power_cap and not np.array_equal(drive[1], led_codes):
            # The method dimmed them to the cap, and so opened the panel for other light.
            picture = affordable(self._method.optics, picture, self.recipe.brightness, len(leds))
            drive = self._without_cap.solve_panel(picture, leds)
        self._waiting.append(target)
        return self._download(Drive(drive[0], leds))

    def finish(self) -> list[Rendered]:
        """The frames that the method still holds back."""
        self._solving.extend(self._method.finish())
        return self.collect()

    def render(self, frames: Iterable[Frame]) -> Iterator[Rendered]:
        """Every frame of a video, lazily."""
        for frame in frames:
            yield from self.push(frame)
        yield from self.finish()

    def relight(self, rendered: Rendered, led_codes: Codes) -> Rendered:
        """The latest frame under other LEDs, for a method that `fades`."""
        if self._slow_leds.is_held:
            return rendered
        drive = self._method.relight(on_device(rendered.target), jax.device_put(led_codes))
        panel, backlight, _ = self._codes(drive)
        self._slow_leds.note(rendered.layers.time, backlight)
        return rendered._replace(layers=replace(rendered.layers, panel=panel, backlight=backlight))

    def save(self) -> State:
        """What another renderer needs to go on exactly from here, for an `in_order` method."""
        times = [np.nan if target.time is None else target.time for target in self._waiting]
        return {
            "done": np.array(self.done),
            "times": np.array(times, np.float64),
            **{f"held/{n}": solver_input(target) for n, target in enumerate(self._waiting)},
            **{f"method/{name}": array for name, array in self._method.save().items()},
        }

    def restore(self, state: State) -> None:
        self.done = int(state["done"])
        self._waiting = deque(
            Frame(state[f"held/{n}"], time=None if np.isnan(time) else float(time))
            for n, time in enumerate(state["times"])
        )
        own = {k.removeprefix("method/"): v for k, v in state.items() if k.startswith("method/")}
        held = [jax.device_put(target.pixels) for target in self._waiting]
        self._method.restore(own, held, self.done)

    def _solve_leds(self, target: Frame) -> jax.Array | None:
        """A subclass from outside may have changed `solve`, and inherit a `solve_leds`."""
        if self._is_built_in and isinstance(self._method, SolvesLeds):
            return self._method.solve_leds(on_device(target))
        return None

    def _gains_by_lag(self, target: Frame) -> bool:
        """A caller's array may change, a method from outside may reuse what it gave, and slow
        LEDs need the last frame's codes. Beside a large frame, the host's time is not worth one
        more in memory.
        """
        return (
            isinstance(target, DeviceFrame)
            and target.picture.nbytes < _LARGEST_LAGGING
            and self._is_built_in
            and self.recipe.display.fields_per_led_change == 1
        )

    @cached_property
    def _without_cap(self) -> Method[Any]:
        backlight = self.recipe.display.backlight.model_copy(update={"power_cap": None})
        display = self.recipe.display.model_copy(update={"backlight": backlight})
        return type(self._method)(display, self._method.options)

    def _codes(self, drive: Drive) -> tuple[Codes, Codes, dict[str, Any]]:
        """On the host. A method from outside may give a plain pair, and floats from 0 to 1."""
        if not (isinstance(drive, tuple) and 2 <= len(drive) <= 3):
            raise InputError(
                f"{self.recipe.method} must give Drive(panel, backlight), "
                f"not {type(drive).__name__}"
            )
        drive, display = Drive(*drive), self.recipe.display
        panel, backlight, report = jax.device_get((drive.panel, drive.backlight, {**drive.report}))
        if any(np.ndim(figure) for figure in report.values()):
            raise InputError(f"each figure that {self.recipe.method} reports must be one number")
        dtypes = getattr(panel, "dtype", None), getattr(backlight, "dtype", None)
        if dtypes != (code_dtype(display.panel.bits), code_dtype(display.backlight.bits)):
            panel, backlight = Model(display).codes(panel, backlight)
        return panel, backlight, report

    def _download(self, drive: Drive) -> Rendered:
        target = self._waiting.popleft()
        panel, backlight, report = self._codes(drive)
        turns = self.recipe.display.fields_in_turn(len(panel))
        # Our own methods clip their codes, so their first frame is checked for all.
        make = unchecked_layers if self._is_built_in and self._fields_done else Layers
        if self._fields_done is None:
            self._fields_done = self.done * turns
        if (time := target.time) is None:
            time = self._fields_done / self.recipe.field_rate_hz
        self._fields_done += turns
        self.done += 1
        self._slow_leds.note(time, backlight)
        figures = {name: float(value) for name, value in report.items()}
        layers = make(
            panel=panel, backlight=backlight, recipe=self.recipe, time=time, report=figures
        )
        return Rendered(target, layers)


def fit_target(frame: Frame, framing: Framing, display: Display) -> Frame:
    """The light that the display is asked for, at its own size."""
    return framing.target(
        frame, display.picture_shape, lambda fitted: expose(fitted, display, framing.roll_off_nits)
    )


def _closed_panel(display: Display, fields: int) -> Any:
    panel = display.panel
    shape = fields, panel.layers, panel.height, panel.width, panel.channels
    return np.zeros(shape, code_dtype(panel.bits))


def _start(recipe: Recipe) -> Method[Any]:
    method = method_of(recipe)
    return method(recipe.display, method.options_model.model_validate(recipe.options))
