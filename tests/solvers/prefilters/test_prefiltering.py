"""Whole frames, and the option on the way to a solver. Most are 48 x 64, to share kernels."""

import io

import numpy as np
import pytest
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from tests.server import rig

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.image.frame import Frame
from lumastack_solvers.prefilters.options import Prefiltering

pytestmark = pytest.mark.slow


@pytest.fixture(params=["diffusion", "diffusion-video", "deblock"])
def clean(request):
    return Prefiltering(prefilter=request.param).clean


@pytest.fixture(scope="module")
def original():
    return data.astronaut()[96:144, 176:240]


@pytest.fixture(scope="module")
def coded(original):
    Image.fromarray(original).save(file := io.BytesIO(), "JPEG", quality=10)
    return np.asarray(Image.open(file))


def test_a_coarse_jpeg_comes_closer_to_its_original(clean, original, coded):
    before, after = (
        np.array([peak_signal_noise_ratio(*pair), structural_similarity(*pair, channel_axis=2)])
        for pair in [(original, coded), (original, clean(Frame(coded)).pixels)]
    )
    assert (after > before).all()


def test_every_type_gets_the_same_picture_and_keeps_its_tags(clean, coded):
    deep = clean(Frame(coded.astype(np.uint16) * 257, time=2.0, white_nits=100))
    assert (deep.pixels.dtype, deep.time, deep.white_nits) == (np.uint16, 2.0, 100)
    assert (deep.pixels % 257).any()
    # Rounding may tip a threshold here and there.
    assert np.abs(deep.pixels / 257 - clean(Frame(coded)).pixels).mean() < 0.3
    assert np.abs(clean(Frame(srgb.decode(coded))).pixels - deep.linear()).mean() < 1e-3


@pytest.mark.parametrize("light", [(0, 0, 0), (-0.2, 0.5, 40), (3e38, 1, 1)])
@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (41, 59)])
def test_flat_light_of_any_size_and_level_is_kept(clean, shape, light):
    flat = np.full((*shape, 3), light, np.float32)
    np.testing.assert_allclose(clean(Frame(flat)).pixels, flat, rtol=1e-5)


def test_a_block_step_is_softened_and_a_real_edge_is_not(clean):
    grey = np.full((48, 64, 3), 60, np.uint8)
    grey[:, 16:], grey[:, 40:] = 66, 220
    row = clean(Frame(grey)).pixels[20, :, 0].astype(int)
    # The form for video has no stage for the blocks of luma, which H.264 has smoothed already.
    assert np.diff(row[:32]).max() <= (4 if clean.__self__.prefilter == "diffusion-video" else 2)
    assert np.array_equal(row[32:], grey[20, 32:, 0])


def test_each_band_of_a_spectral_frame_is_cleaned_alone(clean, coded):
    band = srgb.decode(coded[..., 1:2])
    cube = clean(Frame(band * [1, 0, 0, 0], wavelengths=[450, 500, 550, 600])).pixels
    assert np.abs(cube[..., :1] - band).max() > 0.005
    assert not cube[..., 1:].any()


def test_strength_scales_the_change_and_the_default_is_off(coded):
    frame = Frame(coded)
    assert Prefiltering().clean(frame) is frame
    for name in ("diffusion", "deblock"):
        filters = (Prefiltering(prefilter=name, prefilter_strength=s) for s in (0, 0.5, 1))
        changes = [np.abs(f.clean(frame).pixels - coded.astype(int)).mean() for f in filters]
        assert 0 == changes[0] < changes[1] < changes[2]


def test_the_source_is_cleaned_before_it_is_fitted_and_scored(coded):
    request = rig.DISPLAY, "rgb-sequential"
    cleaned = Prefiltering(prefilter="deblock").clean(Frame(coded))
    expected = lumastack.render(cleaned, *request)
    layers = lumastack.render(coded, *request, prefilter="deblock")
    assert np.array_equal(layers.panel, expected.panel)
    assert not np.array_equal(layers.panel, lumastack.render(coded, *request).panel)
    assert lumastack.measure(coded, layers) == lumastack.measure(cleaned, expected)
    video = lumastack.render_video([coded] * 2, *request, prefilter="deblock", chunk_frames=1)
    assert [np.array_equal(frame.panel, expected.panel) for frame in video] == [True, True]


def test_an_unknown_filter_is_refused_with_the_known_ones(coded):
    with pytest.raises(InputError, match=r"prefilter.*deblock"):
        lumastack.render(coded, rig.DISPLAY, prefilter="blur")
