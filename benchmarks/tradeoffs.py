"""What each weight of `mixed-primary` buys and costs, as a table and a plot.

python benchmarks/tradeoffs.py CLIP PICTURE... [--display D] [--plot OUT.png]

Weights are varied one at a time, on pictures and a clip that are cropped to fill the display.
"""

import argparse
import itertools

from matplotlib.figure import Figure
from report import print_table

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture
from lumastack_solvers import metrics

# The option, its values, and the figure that it lowers.
STILL_CURVES = [
    ("breakup", (0, 1, 3, 10, 100), "breakup"),
    ("power", (0, 0.03, 0.1, 0.3, 1), "power"),
    ("flicker", (0, 1, 3, 10, 100), "flicker_fields"),
]
VIDEO_CURVE = ("flicker", (0, 1, 5, 20, 100), "flicker_leds")
FRAMES, SCORED_EVERY = 48, 6


def score_stills(pictures, display, **options):
    scores = [metrics.measure(p, lumastack.render(p, display, **options)) for p in pictures]
    return metrics.average(scores)


def score_video(frames, display, **options):
    layers = list(lumastack.render_video(frames, display, **options))
    scored = range(SCORED_EVERY - 1, len(frames), SCORED_EVERY)
    return metrics.average([metrics.measure(frames[i], layers[i], layers[i - 1]) for i in scored])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("pictures", nargs="+")
    parser.add_argument("--display", default="mixed-primary-960")
    parser.add_argument("--plot", default="tradeoffs.png")
    arguments = parser.parse_args()
    display = lumastack.load_display(arguments.display)
    shape = display.picture_shape
    pictures = [fit_frame(read_picture(path), shape, "cover") for path in arguments.pictures]
    with lumastack.open_media(arguments.clip) as media:
        frames = [fit_frame(frame, shape, "cover") for frame in itertools.islice(media, FRAMES)]

    runs = [(curve, score_stills, pictures, "stills") for curve in STILL_CURVES]
    runs.append((VIDEO_CURVE, score_video, frames, "video"))
    plot, rows = Figure(figsize=(12, 3), layout="constrained"), {}
    for axes, run in zip(plot.subplots(1, len(runs)), runs, strict=True):
        (option, values, figure), score, material, kind = run
        scores = [score(material, display, **{option: value}) for value in values]
        points = [(found[figure], found["delta_e"]) for found in scores]
        axes.plot(*zip(*points, strict=True), marker="o")
        for value, point, found in zip(values, points, scores, strict=True):
            axes.annotate(str(value), point, xytext=(4, 5), textcoords="offset points")
            rows[f"{option}={value}, {kind}"] = found
        axes.set(title=f"{option}, {kind}", xlabel=figure, ylabel="mean ΔE00")
        axes.margins(0.15)
    print_table(rows)
    plot.savefig(arguments.plot, dpi=80)


if __name__ == "__main__":
    main()
