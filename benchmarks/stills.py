"""Quality and time of some methods on a folder of pictures, cropped to fill the display.

python benchmarks/stills.py FOLDER [--display D] [--method M]... [--set KEY=VALUE]...
    [--ppd N] [--in-turn]

With the extra `vdp` it gives the JOD, and with --in-turn also that of the fields in turn.
"""

import argparse
import json
import time
from pathlib import Path
from statistics import median

from report import PIXELS_PER_DEGREE, has_jod, print_table

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture
from lumastack_solvers import metrics


def setting(text):
    key, _, value = text.partition("=")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--display", default="mixed-primary-960")
    parser.add_argument("--method", action="append")
    parser.add_argument("--set", action="append", type=setting, default=[])
    parser.add_argument("--ppd", type=float, default=PIXELS_PER_DEGREE, help="pixels a degree")
    parser.add_argument("--in-turn", action="store_true")
    arguments = parser.parse_args()
    display, options = lumastack.load_display(arguments.display), dict(arguments.set)
    methods = arguments.method or ["mixed-primary", "mixed-primary-als"]
    jod = has_jod()
    asked = {"jod": jod, "jod_in_turn": jod and arguments.in_turn}

    scores = {method: [] for method in methods}
    seconds = {method: [] for method in methods}
    for path in sorted(arguments.folder.iterdir()):
        target = fit_frame(read_picture(path), display.picture_shape, "cover")
        for method in methods:
            started = time.perf_counter()
            layers = lumastack.render(target, display, method, **options)
            seconds[method].append(time.perf_counter() - started)
            scores[method].append(
                lumastack.measure(target, layers, pixels_per_degree=arguments.ppd, **asked)
            )
    # The median passes over the first picture, which compiles.
    rows = {m: {**metrics.average(scores[m]), "ms": 1e3 * median(seconds[m])} for m in methods}
    print_table(rows, first=("delta_e", "jod", "jod_in_turn", "power"))


if __name__ == "__main__":
    main()
