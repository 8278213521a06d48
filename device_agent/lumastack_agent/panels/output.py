"""One SDL window, in which a pixel of a layer is one pixel of the screen."""

import os

import numpy as np

# pygame prints a banner on stdout when it is imported, and stdout is for results.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

import pygame
from pygame._sdl2 import video

from lumastack_agent.panels.layout import Pair, Surface
from lumastack_agent.panels.pixels import Pixels

__all__ = ["Output", "pygame"]

_GREYS = [(level, level, level) for level in range(256)]
_BLACK, _WHITE = pygame.Color("black"), pygame.Color("white")


class Output:
    def __init__(self, title: str, surface: Surface, layer_size: Pair, vsync: bool) -> None:
        self.surface = surface
        self._layer_size = layer_size
        # SDL takes the monitor's number in the low bits of a position.
        centred = pygame.WINDOWPOS_CENTERED | surface.monitor
        self._window = pygame.Window(
            title,
            surface.size,
            surface.position or (centred, centred),
            borderless=surface.position is None or 0 in surface.position,
            fullscreen_desktop=surface.position is None,
            allow_high_dpi=True,  # Otherwise the desktop scales the window.
        )
        self._renderer = video.Renderer(self._window, vsync=vsync)
        self._textures = {
            place.layer: video.Texture(self._renderer, layer_size, streaming=True)
            for place in surface.places
        }
        for layer in self._textures:
            self.upload(layer, np.zeros((*layer_size[::-1], 1), np.uint8))

    @property
    def bounds(self) -> tuple[Pair, Pair]:
        """The position and the size that the desktop has given it."""
        return self._window.position, self._window.size

    def shows(self, layer: int | None) -> bool:
        return layer is None or layer in self._textures

    def upload(self, layer: int, pixels: Pixels) -> None:
        grey = pixels.shape[-1] == 1
        data = np.ascontiguousarray(pixels).data
        picture = pygame.image.frombuffer(data, self._layer_size, "P" if grey else "RGB")
        if grey:
            picture.set_palette(_GREYS)
        self._textures[layer].update(picture)

    def compose(self, marked: bool) -> None:
        self._renderer.draw_color = _BLACK
        self._renderer.clear()
        for place in self.surface.places:
            self._textures[place.layer].draw(
                dstrect=(place.origin, self._layer_size),
                flip_x=place.mirror in ("left-right", "both"),
                flip_y=place.mirror in ("top-bottom", "both"),
            )
        if self.surface.patch:
            self._renderer.draw_color = _WHITE if marked else _BLACK
            self._renderer.fill_rect(self.surface.patch)

    def swap(self) -> None:
        """Drivers queue the swap and return."""
        self._renderer.present()

    def wait_for_swap(self) -> None:
        """Block until the last swap is done, by reading back a pixel of the next picture."""
        self._renderer.clear()
        self._renderer.to_surface(area=(0, 0, 1, 1))

    def close(self) -> None:
        # SDL needs these freed before their window.
        self._textures.clear()
        del self._renderer
        self._window.destroy()
