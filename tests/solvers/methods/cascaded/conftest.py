import pytest
from skimage import data

from lumastack_formats.image.fit import fit_frame
from lumastack_formats.image.frame import Frame


@pytest.fixture(scope="session")
def make_stack(make_display):
    """Two ideal layers of odd size; keywords describe a real stack."""

    def make(panel=(), leds="white", **stack):
        size = {"width": 37, "height": 23, "filters": "rgb", "layers": 2, "leakage": 0}
        even = {"columns": 1, "rows": 1, "leds": leds, "spread": {"kind": "uniform"}}
        return make_display({**size, "stack": stack, **dict(panel)}, even)

    return make


@pytest.fixture(scope="session")
def photo_for():
    return lambda display: fit_frame(Frame(data.astronaut()), display.picture_shape, "cover").pixels
