"""The kind of display that the mixed-primary and colour-sequential methods drive."""

from lumastack_formats.display import Display
from lumastack_solvers.methods.method import Method, OptionsT


class FilterlessMethod(Method[OptionsT]):
    """Needs one grey panel over LEDs of several colours, whose light is `optics.led_light`."""

    needs = "one panel without colour filters, over a plain grid of coloured LEDs"

    @classmethod
    def drives(cls, display: Display) -> bool:
        panel = display.panel
        grey = panel.filters == "none" and panel.layers == 1
        return grey and display.backlight.colours > 1 and display.is_plain
