import jax.numpy as jnp
import numpy as np
import pytest

from lumastack_formats.display.loading import parse_display
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.scanning.segments import group_leds, line_shares

_RANDOM = np.random.default_rng(0)
_KERNELS = _RANDOM.random((12, 5, 4)).tolist()
_GRID = {"columns": 3, "rows": 4}


@pytest.mark.parametrize(
    "backlight",
    [
        {**_GRID, "layout": "hexagonal", "uniformity": [[1, 2], [3, 1]]},
        {"positions": (_RANDOM.random((60, 2)) * (32, 24)).tolist()},
        {**_GRID, "spread": {"kind": "measured", "kernel": _KERNELS[0], "pitch_px": 4}},
        {**_GRID, "spread": {"kind": "measured", "kernels": _KERNELS, "pitch_px": 4}},
    ],
)
def test_a_segments_shares_are_the_line_sums_of_its_diffused_light(backlight):
    display = parse_display(
        {
            "field_rate_hz": 120,
            "panel": {"width": 32, "height": 24, "filters": "rgb"},
            "backlight": {"leds": "white", "spread": {"kind": "gaussian", "sigma_px": 9}}
            | backlight,
        }
    )
    segments, spread = group_leds(display, 3), Optics.of(display).spread
    drives = (segments == np.arange(3)[:, None]).reshape(3, *spread.grid)
    light = np.asarray(spread.diffuse(jnp.asarray(drives, jnp.float32))).sum(axis=2).T
    np.testing.assert_allclose(line_shares(display, segments), light / light.sum(), atol=1e-7)
