"""Coverage-guided fuzzing of the parsers that we wrote. They may raise only `InputError`.

python -m tests.fuzz.targets TARGET FOLDER [libFuzzer's flags, such as -max_total_time=600]
"""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np
from tests.formats.tables import exports
from tests.formats.tables.habits import written

with atheris.instrument_imports(include=["lumastack_formats"]):
    from lumastack_formats.display.loading import parse_display
    from lumastack_formats.display.placement import placed
    from lumastack_formats.errors import InputError
    from lumastack_formats.layers import Layers, Recipe
    from lumastack_formats.media.stills.radiance import Radiance
    from lumastack_formats.protocol import wire
    from lumastack_formats.tables.number_tables import read_array
    from lumastack_formats.tables.readings import read_curve, read_falloff
    from lumastack_formats.tables.spectra_csv import read_spectra

PANEL = {"width": 4, "height": 2, "filters": "none", "pitch_mm": 16}


def tables(folder):
    path = folder / "table.txt"
    readers = [
        read_spectra,
        read_falloff,
        lambda path: read_curve(path, 255),
        lambda path: placed(path, "positions", PANEL),
        lambda path: read_array(path, "map"),
    ]

    def parse(data):
        """The first byte chooses the reader."""
        path.write_bytes(data[1:])
        readers[sum(data[:1]) % len(readers)](path)

    rows = [(380, 0.5, 1200), (390, 12.25, 37035), (400, 1, 919)]
    headings = ["nm", "red", "blue"], ["code", "x", "y"]
    seeds = [written(seed, headings[seed % 2], rows) for seed in range(16)]
    texts = [*exports.GREEN_LED.values(), exports.KICAD, exports.KICAD_POS, exports.TI3]
    seeds += [text.encode() for text in [*texts, exports.DIGITISED]]
    return parse, [bytes([reader]) + seed for reader in range(len(readers)) for seed in seeds]


def radiance(_):
    def parse(data):
        picture = Radiance(data)
        picture.cost()
        picture.raster()

    start = b"#?RADIANCE\nPRIMARIES=0.64 0.33 0.3 0.6 0.15 0.06 0.3127 0.329\nFORMAT=32-bit_rle_"
    runs = b"\x02\x02\x00\x08" + b"\x88\x80" * 3 + b"\x08" + bytes(range(125, 133))
    flat = b"\x80\x40\x20\x81" * 4
    return parse, [start + b"rgbe\n\n-Y 2 +X 8\n" + runs * 2, start + b"xyze\n\n+X 2 +Y 2\n" + flat]


def messages(_):
    backlight = {"columns": 2, "rows": 1, "leds": "rgb", "spread": {"kind": "uniform"}}
    display = parse_display({"field_rate_hz": 60, "panel": PANEL, "backlight": backlight})
    recipe = Recipe(display=display, method="m", options={})
    layers = Layers(np.ones((1, 1, 2, 4, 1), np.uint8), np.ones((1, 2, 3), np.uint8), recipe, 0.0)

    def parse(data):
        with suppress(InputError):
            wire.decode_text(data.decode("utf-8", "replace"))
        with suppress(InputError):
            wire.decode_frame(data)
        wire.decode_layers(data, recipe)

    texts = wire.Stream.of(recipe), wire.Open(display="d"), wire.Ack(seq=1, dropped=False)
    pictures = np.ones((1, 2, 3), np.float32), b"file"
    return parse, [
        *(wire.encode_text(message).encode() for message in texts),
        *(wire.encode_frame(wire.Published(picture, 0.5, 100)) for picture in pictures),
        *(wire.encode_layers(layers, 1, compression) for compression in (None, "zstd")),
    ]


def main(target, folder, *flags):
    corpus = Path(folder, "corpus")
    corpus.mkdir(parents=True, exist_ok=True)
    parse, seeds = {each.__name__: each for each in (tables, radiance, messages)}[target](
        corpus.parent
    )

    def run(data):
        with suppress(InputError):
            parse(data)

    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
        run(seed)  # Whatever is imported late is imported before the clock starts.
    warnings.simplefilter("error")
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", *flags], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
