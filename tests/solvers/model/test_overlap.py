"""The forward model of real stacks, against rays through them."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import lumastack
from lumastack_formats.layers import Layers, Recipe

RAYS = 50
TURNED = [[[0.2, -0.4], [0.2, 0.5]], [[-0.3, -0.4], [-0.3, 0.5]]]


def traced(display, codes):
    """Each cell's mean over those of RAYS x RAYS rays that miss every black matrix."""
    panel, stack = display.panel, display.panel.stack
    height, width = display.picture_shape
    ys, xs = (np.indices((height * RAYS, width * RAYS)) + 0.5) / (RAYS * panel.scale)
    light, passes = 1, True
    for layer, plane in enumerate(codes):
        dx, dy = stack.offsets[layer] if stack.offsets else [layer / panel.scale % 1] * 2
        if stack.warps and stack.warps[layer]:
            dx, dy = dx + 0.2 - 0.5 * ys / panel.height, dy - 0.4 + 0.9 * xs / panel.width
        y, x = ys - dy, xs - dx
        passes &= np.maximum(abs(y % 1 - 0.5), abs(x % 1 - 0.5)) <= np.sqrt(stack.aperture) / 2
        rows, columns = y.clip(0, panel.height - 1), x.clip(0, panel.width - 1)
        light = light * (plane[rows.astype(int), columns.astype(int), 0] / 255) ** 2.2
    cells = [
        part.reshape(height, RAYS, width, RAYS).sum((1, 3)) for part in (light * passes, passes)
    ]
    return uniform_filter(cells[0] / cells[1], stack.blur, mode="nearest")


@pytest.mark.parametrize(
    ("layers", "stack", "tolerance"),
    [
        (4, {}, 1e-5),
        (2, {"aligned": True, "blur": 2}, 1e-5),
        (2, {"blur": 3}, 1e-5),
        (2, {"offsets": [[0, 0], [0.38, -1.56]], "aperture": 0.81}, 1e-5),
        (3, {"aligned": True, "offsets": [[0, 0], [0.1, 0], [0.3, -0.2]]}, 1e-5),
        (2, {"warps": [[], TURNED]}, 0.02),
    ],
)
def test_a_stack_shows_what_rays_through_it_do(make_stack, rng, layers, stack, tolerance):
    display = make_stack({"width": 9, "height": 7, "layers": layers}, **stack)
    codes = rng.integers(100, 256, (1, layers, 7, 9, 3), np.uint8)
    drive = Layers(codes, np.full((1, 1, 1), 255, np.uint8), Recipe(display=display, method="any"))
    inside = np.s_[1:-1, 1:-1] if "blur" in stack else np.s_[:]
    seen = lumastack.simulate(drive)[..., 0]
    np.testing.assert_allclose(seen[inside], traced(display, codes[0])[inside], atol=tolerance)


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        ({"layers": 1, "stack": {"blur": 2}}, "set layers to 2, 3 or 4"),
        ({"stack": {"offsets": [[0.5, 0.5]]}}, "1 entries for 2 layers"),
        ({"stack": {"warps": [[], [[[0, 0], [0, 0]]]]}}, "a warp has 2 or more rows"),
        ({"stack": {"ofsets": []}}, "offsets"),
    ],
)
def test_a_wrong_stack_is_refused(make_stack, panel, message):
    profile = make_stack().model_dump()
    profile["panel"] |= panel
    with pytest.raises(lumastack.InputError, match=message):
        lumastack.load_display(profile)
