"""Quality on a synthetic light field: a disc of one picture floats in front of another.

python benchmarks/light_field.py BACK FRONT [--display D] [--method M] [--save QUILT.png]
"""

import argparse
from pathlib import Path

import numpy as np
from report import print_table

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture, write_picture

FIGURES = "delta_e", "pdr_percent", "psnr_db", "ssim"
MICROLENSES = {"views": "3x3"}
LENTICULAR = {"views": "9x1", "lens_pitch": 4.5, "lens_slant": 1 / 6}
CASES = [*((MICROLENSES, parallax) for parallax in (0, 3, 12)), (LENTICULAR, 3)]


def quilt(back, front, views, parallax):
    """From one view to the next, the back moves `parallax` pixels one way, the disc the other."""
    columns, rows = map(int, views.split("x"))
    height, width = back.shape[:2]
    ys, xs = np.ogrid[:height, :width]
    disc = (np.hypot(ys - height / 2, xs - width / 2) < min(height, width) / 4)[..., None]

    def view(row, column):
        shift = parallax * np.array([row - rows // 2, column - columns // 2])
        near, picture = (np.roll(layer, -shift, (0, 1)) for layer in (disc, front))
        return np.where(near, picture, np.roll(back, shift, (0, 1)))

    return np.vstack([np.hstack([view(r, c) for c in range(columns)]) for r in range(rows)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, nargs=2)
    parser.add_argument("--display", default="mixed-primary-960")
    parser.add_argument("--method")
    parser.add_argument("--save", type=Path, help="write the last grid of views here")
    arguments = parser.parse_args()
    display = lumastack.load_display(arguments.display)
    back, front = (
        fit_frame(read_picture(path), display.picture_shape, "cover").linear()
        for path in arguments.pictures
    )

    rows = {}
    for lenses, parallax in CASES:
        views = quilt(back, front, lenses["views"], parallax)
        layers = lumastack.render(views, display, arguments.method, **lenses)
        figures = lumastack.measure(views, layers)
        rows[f"{lenses['views']}, parallax {parallax}"] = {name: figures[name] for name in FIGURES}
    if arguments.save:
        write_picture(arguments.save, views)
    print_table(rows)


if __name__ == "__main__":
    main()
