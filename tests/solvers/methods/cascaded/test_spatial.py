"""Spatial superresolution."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import lumastack
from lumastack_formats.colour import srgb
from lumastack_formats.layers import Layers
from lumastack_solvers.colour.srgb import linear_to_srgb
from lumastack_solvers.methods.cascaded import multiplicative, residue, start
from lumastack_solvers.methods.cascaded.alternatives import additive
from lumastack_solvers.methods.cascaded.family import RankOptions
from lumastack_solvers.methods.cascaded.solver import Cascaded
from lumastack_solvers.methods.cascaded.zone_plate import modulation_transfer, zone_plate

pytestmark = pytest.mark.slow

TURNED = [[[0.2, -0.4], [0.2, 0.5]], [[-0.3, -0.4], [-0.3, 0.5]]]
iterate = jax.jit(lambda *given: residue.sweep(*given, lambda t: jnp.clip(t, 0, 1)))
cost = jax.jit(lambda problem, factors: problem.cost(factors))


def psnr(picture, display, method="cascaded", **options):
    layers = lumastack.render(picture, display, method, **options)
    return psnr_of(picture, lumastack.simulate(layers), display.panel.scale - 1)


def psnr_of(picture, seen, edge=1):
    return -10 * np.log10(np.mean((linear_to_srgb(seen) - picture / 255)[edge:, edge:] ** 2))


def posed(display, picture, rank):
    """A problem with uneven weights, and the paper's start."""
    method = Cascaded(display, RankOptions(fields=rank))
    problem = method.problem(picture, rank)
    weight = [w / (0.05 + t) for w, t in zip(problem.weight, problem.target, strict=True)]
    return problem._replace(weight=weight), start.random_start(method.shape, display.panel.layers)


def test_sweeps_equal_the_papers_rules_on_its_matrices(make_stack, rng):
    picture = rng.random((8, 10, 3), np.float32)
    problem, factors = posed(make_stack({"width": 5, "height": 4}), picture, rank=2)
    ys, xs = np.indices((7, 9)) + 1
    pair = (ys // 2 * 5 + xs // 2, (ys - 1) // 2 * 5 + (xs - 1) // 2)
    target, weight = np.zeros((2, 20, 20))
    target[pair], weight[pair] = picture[1:, 1:, 0], 1 / (0.05 + picture[1:, 1:, 0])
    reached = weight.any(axis=0)

    def matrices(planes):
        return [np.float64(plane[:, 0]).reshape(2, 20).T for plane in planes]

    a, b = matrices(factors)
    for k in (0, 1):
        rest = weight * (target - np.outer(a[:, 1 - k], b[:, 1 - k]))
        b[:, k] = (rest.T @ a[:, k] / (weight.T @ a[:, k] ** 2)).clip(0, 1)
        a[:, k] = np.divide(rest @ b[:, k], weight @ b[:, k] ** 2 + 1e-300).clip(0, 1)
    found = matrices(iterate(problem, factors, 1, 1.0))
    np.testing.assert_allclose(found[0] @ found[1].T * weight, a @ b.T * weight, atol=2e-4)

    a, b = matrices(factors)
    a = (a * ((weight * target) @ b) / ((weight * (a @ b.T)) @ b)).clip(0, 1)
    b = (b * ((weight * target).T @ a) / ((weight * (a @ b.T)).T @ a)).clip(0, 1)
    found = matrices(multiplicative.multiply(problem, factors, 1, 0.0))
    np.testing.assert_allclose([found[0], found[1][reached]], [a, b[reached]], atol=1e-5)


@pytest.mark.parametrize(
    ("layers", "stack"),
    [
        (2, {}),
        (3, {}),
        (2, {"offsets": [[0, 0], [0.4, 0.5]], "blur": 2}),
        (2, {"warps": [[], TURNED]}),
    ],
)
def test_the_cost_never_rises(make_stack, photo_for, layers, stack):
    display = make_stack({"layers": layers}, **stack)
    problem, factors = posed(display, photo_for(display), rank=2)
    costs = [cost(problem, factors)]
    for stride in [1.0, 1.5, 1.95] * 10:
        factors = iterate(problem, factors, 1, stride)
        costs.append(cost(problem, factors))
    assert (np.diff(costs) <= 0).all()
    assert costs[-1] < costs[0] / 20


def test_residue_iteration_gets_further_than_three_times_as_many_multiplications(
    make_stack, photo_for
):
    problem, factors = posed(make_stack(), photo_for(make_stack()), rank=2)
    multiplied = multiplicative.multiply(problem, factors, 90, 0.0)
    assert cost(problem, iterate(problem, factors, 30, 1.7)) < cost(problem, multiplied)


def test_each_field_helps_and_one_beats_a_conventional_panel(make_stack, photo_for):
    display = make_stack()
    photo = photo_for(display)
    one, two, four = (psnr(photo, display, fields=fields) for fields in (1, 2, 4))
    assert psnr_of(photo, additive(photo, 1)) + 4 < one < two - 7
    assert four > 60
    assert one - 1.5 < psnr(photo, display, quality="realtime") < one + 0.1


def test_the_live_path_keeps_every_grey_at_any_brightness(make_stack):
    display = make_stack({"bits": 12, "gamma": 2.0})
    for code in (1, 2, 5, 10, 11, 100, 254):
        picture = np.full((46, 74, 3), code, np.uint8)
        for given in (picture, srgb.decode(picture)):
            layers = lumastack.render(given, display, quality="realtime", brightness=0.6)
            assert np.abs(255 * linear_to_srgb(lumastack.simulate(layers)) - code).max() < 0.15


def test_pinholes_lose_nothing_but_rounding(make_stack, rng):
    picture = rng.random((46, 74, 3), np.float32)
    layers = lumastack.render(picture, make_stack({"bits": 16}), "cascaded-pinhole")
    np.testing.assert_allclose(lumastack.simulate(layers)[1:, 1:], picture[1:, 1:], atol=3e-5)
    assert (layers.panel[:, 0].astype(int).sum(axis=0) == 65535).all()


def test_four_layers_beat_one_such_panel(make_stack, photo_for):
    display = make_stack({"layers": 4, "width": 19, "height": 11})
    photo = photo_for(display)
    blocks = photo.reshape(11, 4, 19, 4, 3).mean(axis=(1, 3)).repeat(4, 0).repeat(4, 1)
    assert psnr(photo, display) > psnr_of(photo, srgb.to_linear(blocks / 255), 3) + 3


@pytest.mark.parametrize("stack", [{"offsets": [[0, 0], [0.3, 1.6]]}, {"warps": [[], TURNED]}])
def test_solving_for_the_real_stack_mends_its_misalignment(make_stack, photo_for, stack):
    real = make_stack(**stack)
    photo = photo_for(real)
    ideal, mended = lumastack.render(photo, make_stack()), lumastack.render(photo, real)
    ignored = Layers(ideal.panel, ideal.backlight, mended.recipe)
    before, after = (psnr_of(photo, lumastack.simulate(layers)) for layers in (ignored, mended))
    assert after > before + 2


def test_leakage_is_allowed_for(make_stack):
    picture = np.full((46, 74, 3), 0.003, np.float32)
    for quality in ("best", "realtime"):
        layers = lumastack.render(picture, make_stack({"leakage": 0.04}), quality=quality)
        np.testing.assert_allclose(lumastack.simulate(layers), picture, rtol=0.03)


def test_grey_layers_show_the_colours_in_turn(make_stack, photo_for):
    grey = make_stack({"filters": "none"}, leds="rgb")
    photo = photo_for(grey)
    in_turn, at_once = (
        lumastack.render(photo, grey, fields=6),
        lumastack.render(photo, make_stack(), fields=2),
    )
    np.testing.assert_allclose(lumastack.simulate(in_turn), lumastack.simulate(at_once), atol=1e-5)
    assert in_turn.backlight[:, 0].tolist() == (255 * np.eye(3)).tolist() * 2
    with pytest.raises(lumastack.InputError, match="multiple of 3, not 2"):
        lumastack.render(photo, grey, fields=2)


def test_video_goes_on_from_the_last_frame_but_not_over_a_cut(make_stack, photo_for):
    display = make_stack()
    photo = photo_for(display)
    first, *_, last, cut = lumastack.render_video([photo] * 6 + [~photo], display, fields=2)
    before, after = (psnr_of(photo, lumastack.simulate(layers)) for layers in (first, last))
    assert after > before + 2
    cold = lumastack.render(~photo, display, fields=2, quality="realtime")
    np.testing.assert_array_equal(cut.panel, cold.panel)


def test_additive_frames_reach_a_bounded_least_squares_solution(rng):
    picture = rng.uniform(0.45, 0.55, (8, 8, 3)).astype(np.float32)
    cells = np.arange(1, 8)
    first, second = (np.eye(4)[(cells - lag) // 2] for lag in (0, 1))
    matrix = np.hstack([np.kron(first, first), np.kron(second, second)])
    best = matrix @ lsq_linear(matrix, picture[1:, 1:, 0].ravel(), (0, 1)).x
    # So little contrast leaves the perceptual weights nearly equal.
    np.testing.assert_allclose(additive(picture, 2)[1:, 1:, 0].ravel(), best, atol=3e-3)


def test_the_transfer_of_a_known_blur_is_its_spectrum():
    plate = zone_plate(256)
    down, across = np.meshgrid(*[np.fft.fftfreq(256)] * 2)
    gain = np.exp(-8 * (down**2 + across**2))[..., None]
    blurred = np.fft.ifft2(np.fft.fft2(plate, axes=(0, 1)) * gain, axes=(0, 1)).real
    frequencies, *both_ways = modulation_transfer(blurred)
    np.testing.assert_allclose(both_ways, [np.exp(-8 * frequencies**2)] * 2, atol=0.02)


def test_only_the_rms_transfer_counts_contrast_that_is_not_the_plates():
    """Half the plate's contrast, and stripes with as much again, add in quadrature."""
    plate = zone_plate(256)
    stripes = 0.25 * np.cos(np.arange(256) * 2 * np.pi * 0.4)[:, None, None]
    transfer = modulation_transfer(0.25 + plate / 2 + stripes)
    coarse = (transfer.frequency > 0.06) & (transfer.frequency < 0.3)
    np.testing.assert_allclose(transfer.alias_free[coarse], 0.5, atol=0.03)
    np.testing.assert_allclose(transfer.rms[coarse], np.hypot(0.5, 0.5), atol=0.03)


def test_a_conventional_panel_with_equal_weights_shows_the_mean_of_each_block(rng):
    picture = rng.random((8, 10, 3), np.float32)
    means = picture.reshape(4, 2, 5, 2, 3).mean(axis=(1, 3))
    seen = additive(picture, 1, weights="equal")
    np.testing.assert_allclose(seen[2::2, 2::2], means[1:, 1:], atol=1e-5)
