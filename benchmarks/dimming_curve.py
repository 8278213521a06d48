"""PSNR against power for `dimming` as its weight varies, with the published rules as points.

python benchmarks/dimming_curve.py FOLDER [--display D] [--plot OUT.png]

The folder's pictures are cropped to fill the display.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from report import print_table

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture
from lumastack_solvers import metrics
from lumastack_solvers.methods.registry import METHODS

WEIGHTS = 0, 0.02, 0.2, 1, 3, 10, 30, 100
FIGURES = "psnr_db", "lab_psnr_db", "power", "clipping_mse", "leakage_mse"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--display", default="dimming-221")
    parser.add_argument("--plot", default="dimming-curve.png")
    arguments = parser.parse_args()
    display = lumastack.load_display(arguments.display)
    paths = sorted(arguments.folder.iterdir())
    pictures = [fit_frame(read_picture(path), display.picture_shape, "cover") for path in paths]

    def score(method, **options):
        solved = ((p, lumastack.render(p, display, method, **options)) for p in pictures)
        mean = metrics.average([metrics.measure(*pair) for pair in solved])
        return {name: mean[name] for name in FIGURES}

    curve = {weight: score("dimming", power=weight) for weight in WEIGHTS}
    rules = {name: score(name) for name in METHODS if name.startswith("dimming-")}
    realtime = {"power=0, realtime": score("dimming", power=0, quality="realtime")}
    print_table({**{f"power={weight}": row for weight, row in curve.items()}, **realtime, **rules})

    plot = Figure(figsize=(8, 5), layout="constrained")
    axes = plot.subplots()
    for rows, style, colour, aside in ((curve, "o-", "C0", "right"), (rules, "s", "C1", "left")):
        points = [(row["power"], row["psnr_db"]) for row in rows.values()]
        label = "dimming, by its power weight" if rows is curve else "published methods"
        axes.plot(*zip(*points, strict=True), style, color=colour, label=label, markersize=4)
        for name, point in zip(rows, points, strict=True):
            place = {"xytext": (4, -8) if aside == "left" else (-3, 4), "ha": aside}
            text = str(name).removeprefix("dimming-")
            axes.annotate(text, point, textcoords="offset points", color=colour, **place)
    axes.set(xlabel="power", ylabel="mean PSNR, dB", title=display.name)
    axes.margins(0.07)
    axes.legend(loc="lower right")
    plot.savefig(arguments.plot, dpi=80)


if __name__ == "__main__":
    main()
