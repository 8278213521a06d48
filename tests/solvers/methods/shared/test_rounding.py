import itertools

import jax
import numpy as np
import pytest

from lumastack_solvers.methods.shared.led_rounding import diffuse_rounding, nearest_drive
from lumastack_solvers.methods.shared.panel_rounding import best_codes
from lumastack_solvers.model.box import solve_box
from lumastack_solvers.model.optics import Optics


@pytest.mark.parametrize(
    ("backlight", "share"), [({}, 0.6), ({"peak_white": 0.5}, 0.6), ({"layout": "hexagonal"}, 0.9)]
)
@pytest.mark.slow
def test_diffused_rounding_gives_truer_light_than_plain_rounding(
    make_display, rng, backlight, share
):
    optics = Optics.of(make_display(backlight={"bits": 3, **backlight}))
    drive = rng.uniform(0.2, 0.8, (6, *optics.spread.grid)).astype(np.float32)
    rounded = diffuse_rounding(drive, optics)
    np.testing.assert_allclose(7 * rounded, np.rint(7 * rounded), atol=1e-5)
    diffused, plain = (
        np.std(optics.spread.diffuse(found - drive))
        for found in (rounded, nearest_drive(drive, optics))
    )
    assert diffused < share * plain


def test_leds_that_do_not_overlap_are_simply_rounded(make_display, rng):
    spread = {"kind": "gaussian", "sigma_px": 0.01}
    optics = Optics.of(make_display({"width": 34, "height": 18}, {"bits": 3, "spread": spread}))
    drive = rng.random((9, 17), np.float32)
    np.testing.assert_allclose(diffuse_rounding(drive, optics), np.rint(7 * drive) / 7, atol=1e-6)


def test_panel_codes_chosen_together_come_near_an_exhaustive_search(make_display, rng):
    optics = Optics.of(make_display({"bits": 3}))
    backlight, target = rng.random((2, 3, 500), np.float32), rng.random((3, 500), np.float32) / 2
    gram, pull = np.einsum("fcn,gcn->fgn", backlight, backlight), (backlight * target).sum(axis=1)
    levels = np.asarray(optics.transmittance(np.arange(8)))

    def error(codes):
        return (((levels[np.array(codes)][:, None] * backlight).sum(axis=0) - target) ** 2).sum(
            axis=0
        )

    opening = solve_box(gram, list(pull), optics.leakage)
    together = error(jax.jit(best_codes, static_argnums=4)(gram, pull, opening, optics, 0))
    apart = error([optics.panel_codes(field) for field in opening])
    least = np.min(
        [error(np.array(pair)[:, None]) for pair in itertools.product(range(8), repeat=2)], axis=0
    )
    assert (together <= apart + 1e-6).all()
    assert (together - least).mean() < 0.2 * (apart - least).mean()
