"""Draw the README's picture: python docs/images/result.py"""

from pathlib import Path

from matplotlib.figure import Figure
from skimage import data

import lumastack
from lumastack_formats.colour import srgb

layers = lumastack.render(data.astronaut(), "mixed-primary-960")
backlight, parts = layers.recipe.display.backlight, {}
for field, (panel, leds) in enumerate(zip(layers.panel, layers.backlight, strict=True)):
    duty = leds.reshape(backlight.rows, backlight.columns, 3) / backlight.max_code
    parts[f"{'+ ' * field}LEDs {field + 1}"] = srgb.encode(duty)
    parts[f"× panel {field + 1}"] = panel[0].repeat(3, axis=2)
parts["= what you see"] = srgb.encode(lumastack.simulate(layers))

figure = Figure(figsize=(10, 2.3), layout="constrained")
for axes, (title, picture) in zip(figure.subplots(1, len(parts)), parts.items(), strict=True):
    axes.imshow(picture, interpolation="nearest" if "LEDs" in title else "auto")
    axes.set_title(title)
    axes.set_axis_off()
figure.savefig(Path(__file__).with_suffix(".jpg"), dpi=100, pil_kwargs={"quality": 88})
