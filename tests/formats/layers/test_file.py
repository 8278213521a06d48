import json
import zipfile
import zlib
from dataclasses import replace

import numpy as np
import pytest

from lumastack_formats.errors import InputError
from lumastack_formats.layers.file import LayersFile, write_layers


@pytest.fixture
def path(tmp_path):
    return tmp_path / "layers.npz"


@pytest.fixture
def rewrite(path, make_layers):
    """Store a frame again as another program might, with changes to the manifest."""

    def store(without=None, **changes):
        write_layers(path, make_layers())
        with np.load(path) as stored:
            arrays = {key: stored[key] for key in stored if key != without}
        arrays["manifest"] = json.dumps({**json.loads(arrays["manifest"].item()), **changes})
        np.savez_compressed(path, **arrays)

    return store


@pytest.mark.parametrize("bits", [8, 10])
def test_frames_come_back_as_they_went(path, make_layers, bits):
    video = [make_layers(seed, seed / 4, bits, fit="cover") for seed in range(3)]
    write_layers(path, iter(video))
    with LayersFile(path) as stored:
        assert (stored.recipe, stored.times) == (video[0].recipe, (0, 0.25, 0.5))
        assert stored[-1].time == 0.5
        for read, written in zip(stored, video, strict=True):
            np.testing.assert_array_equal(read.panel, written.panel, strict=True)
            np.testing.assert_array_equal(read.backlight, written.backlight, strict=True)


def test_the_checksums_are_those_of_zlib(path, make_layers):
    write_layers(path, make_layers())
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        assert [e.CRC for e in entries] == [zlib.crc32(archive.read(e)) for e in entries]


def test_numpy_alone_opens_the_file(path, make_layers):
    layers = make_layers()
    write_layers(path, layers)
    with np.load(path, allow_pickle=False) as stored:
        assert set(stored) == {"manifest", "panel/000000", "backlight/000000"}
        np.testing.assert_array_equal(stored["panel/000000"], layers.panel)
        manifest = json.loads(stored["manifest"].item())
    assert manifest.pop("display")["panel"]["width"] == 5
    expected = {"format": 1, "method": "m", "options": {}, "frames": 1, "times": [0]}
    assert manifest == {**expected, "requires": []}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, make_layers):
    path.write_bytes(b"old")
    with pytest.raises(InputError, match="one display at one brightness"):
        write_layers(path, [make_layers(), make_layers(brightness=2)])
    with pytest.raises(InputError, match="no frames"):
        write_layers(path, [])
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"old"]


def test_unknown_keys_are_ignored(path, rewrite, make_layers):
    rewrite(novelty=1)
    with LayersFile(path) as stored:
        np.testing.assert_array_equal(stored[0].panel, make_layers().panel)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"requires": ["holograms"]}, "requires .'holograms'."),
        ({"format": 2}, "format 2"),
        ({"frames": 2}, "2 frames and 1 times"),
        ({"without": "panel/000000"}, "has no panel/000000"),
    ],
)
def test_what_cannot_be_played_is_refused(path, rewrite, changes, message):
    rewrite(**changes)
    with pytest.raises(InputError, match=message), LayersFile(path) as stored:
        list(stored)


def test_damage_is_noticed(path, make_layers):
    layers = make_layers()
    write_layers(path, layers)
    whole = path.read_bytes()
    path.write_bytes(whole.replace(layers.panel.tobytes(), bytes(layers.panel.size)))
    with pytest.raises(InputError, match="damaged"), LayersFile(path) as stored:
        list(stored)
    path.write_bytes(whole[:-40])
    with pytest.raises(InputError, match="not a whole layers file"):
        LayersFile(path)


@pytest.mark.parametrize("compression", ["deflate", "bzip2"])
def test_a_compressed_file_is_smaller_and_numpy_opens_it(path, make_layers, compression):
    noisy = make_layers()
    layers = replace(noisy, panel=noisy.panel // 128)
    write_layers(path, [layers] * 3)
    plain = path.stat().st_size
    write_layers(path, [layers] * 3, compression=compression)
    assert path.stat().st_size < plain
    with np.load(path) as arrays, LayersFile(path) as stored:
        np.testing.assert_array_equal(arrays["panel/000002"], layers.panel)
        np.testing.assert_array_equal(stored[2].backlight, layers.backlight)


def test_an_unknown_compression_is_named(path, make_layers):
    with pytest.raises(InputError, match=r"compression.*zstd"):
        write_layers(path, make_layers(), compression="zstd")
