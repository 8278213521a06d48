import numpy as np
import PIL.Image
from tests.server import rig

from lumastack.pictures import frame_of, named_pictures


def test_files_are_named_once_each_and_arrays_by_their_place(tmp_path):
    for folder, names in {"a": ("10.png", "2.png"), "b": ("2.png",)}.items():
        (tmp_path / folder).mkdir()
        for name in names:
            (tmp_path / folder / name).touch()
    a, b = tmp_path / "a", tmp_path / "b"
    named = named_pictures([rig.picture(), str(a), b / "2.png", a / "10.png"])
    assert list(named) == ["image 0", str(a / "2.png"), "10.png", str(b / "2.png")]


def test_a_stack_of_arrays_is_several_pictures_and_a_pillow_image_is_one():
    stack = np.stack([rig.picture(), rig.picture(9)])
    assert np.array_equal([frame_of(each).pixels for each in named_pictures(stack).values()], stack)
    (picture,) = named_pictures(PIL.Image.fromarray(stack[1])).values()
    assert np.array_equal(frame_of(picture).pixels, stack[1])
