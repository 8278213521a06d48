"""Growth of a frame's time with pixels and LEDs, in ms

Each LED's spread keeps its proportion to the LEDs' pitch. The sizes take turns.
"""

from statistics import median

from report import print_table

from bench.families import CASCADED, DIMMING, MIXED, renderer, timed
from bench.targets import Target
from lumastack import load_display
from lumastack_solvers.xla.kernel import forget_compiled

SIZES = {"720p": (1280, 720), "1080p": (1920, 1080), "4K": (3840, 2160)}
GRIDS = {"200 LEDs": (20, 10), "2,000 LEDs": (60, 34), "10,000 LEDs": (133, 75)}
FRAMES, TURNS = 6, 5


def run(material):
    rows = {}
    for family in MIXED, DIMMING, CASCADED:
        preset = load_display(family.display)
        own = preset.backlight.columns, preset.backlight.rows
        own = GRIDS["2,000 LEDs"] if family is MIXED else own  # Its own grid is square.
        displays = {name: resized(preset, size, own) for name, size in SIZES.items()}
        if family is not CASCADED:
            displays |= {name: resized(preset, SIZES["1080p"], g) for name, g in GRIDS.items()}
        rows[family.method] = race(displays, family.method, material)
        forget_compiled()
    print_table(rows)
    for method, row in rows.items():
        yield Target(f"{method}: time at 4K over 720p", row["4K"] / row["720p"], "at most", 9)
    ratio = rows[DIMMING.method]["10,000 LEDs"] / rows[DIMMING.method]["200 LEDs"]
    yield Target("dimming: time with 10,000 LEDs over 200", ratio, "at most", 2)


def resized(preset, size, grid):
    profile = preset.model_dump(exclude_none=True)
    width, height = (pixels // preset.panel.scale for pixels in size)
    profile["panel"] |= {"width": width, "height": height}
    profile["backlight"] |= {"columns": grid[0], "rows": grid[1]}
    if "sigma_px" in (spread := profile["backlight"]["spread"]):
        spread["sigma_px"] *= width / grid[0] / (preset.panel.width / preset.backlight.columns)
    return load_display(profile)


def race(displays, method, material):
    shapes = {display.picture_shape for display in displays.values()}
    frames = {shape: material.loop(shape, FRAMES) for shape in shapes}
    renderers = {name: renderer(display, method) for name, display in displays.items()}
    seconds = {name: [] for name in displays}
    for turn in range(1 + TURNS):
        for name, display in displays.items():
            timed(
                renderers[name].push, frames[display.picture_shape], seconds[name] if turn else []
            )
    return {name: 1e3 * median(times) for name, times in seconds.items()}
