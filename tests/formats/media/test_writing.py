import av
import numpy as np
import pytest
from PIL import Image

from lumastack_formats.colour import srgb
from lumastack_formats.errors import InputError
from lumastack_formats.media import open_media, write_picture, writing_video

COLOUR = np.array([200, 40, 90], np.uint8)


def test_a_picture_holds_clipped_srgb_codes(tmp_path):
    write_picture(tmp_path / "new" / "seen.png", [[[-1, 0.2158605, 2]]])
    with Image.open(tmp_path / "new" / "seen.png") as image:
        assert (image.format, image.getpixel((0, 0))) == ("PNG", (0, 128, 255))


def test_a_jpeg_name_gets_a_jpeg(tmp_path):
    write_picture(tmp_path / "seen.JPG", np.ones((3, 3, 3)))
    with Image.open(tmp_path / "seen.JPG") as image:
        assert image.format == "JPEG"


@pytest.mark.parametrize("shape", [(32, 48), (33, 47), (1, 1)])
def test_a_video_keeps_its_size_colour_and_times(tmp_path, shape):
    path = tmp_path / "seen.mp4"
    with writing_video(path, 25) as video:
        for time in (5, 5.04, 5.2, 0, 0.1):
            video.add(np.tile(srgb.decode(COLOUR), (*shape, 1)), time)
    with open_media(path) as media:
        frames = list(media)
    assert [frame.time for frame in frames] == [0, 0.04, 0.2, 0.24, 0.34]
    np.testing.assert_allclose(frames[-1].pixels, np.tile(COLOUR, (*shape, 1)).astype(int), atol=2)
    with av.open(path) as container:
        first = next(container.decode(video=0))
    tags = first.colorspace, first.color_range, first.color_primaries, first.color_trc
    assert tags == (1, 1, 1, 13)


def test_a_video_without_frames_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="no frames"), writing_video(tmp_path / "seen.mp4", 25):
        pass
    assert not any(tmp_path.iterdir())
