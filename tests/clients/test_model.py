"""`Model`, `losses` and methods passed as classes, as a researcher uses them."""

import io
import itertools
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from PIL import Image
from scipy.optimize import lsq_linear
from skimage import data

import lumastack
from lumastack import InputError, Model, losses
from lumastack.plugin import Drive, Method
from lumastack_solvers.colour.local_metric import local_metric
from lumastack_solvers.methods.registry import METHODS

CURVE = [(0, 0.1), (40, 2.0), (128, 25.0), (200, 61.0), (255, 100.0)]
WHITE = {"leds": "white"}
KERNEL = {"kind": "measured", "kernel": np.outer(*[[1, 3, 4, 3, 1]] * 2).tolist(), "pitch_px": 4}
# The panel's keys, the backlight's keys, and the number of fields.
KINDS = {
    "filterless": ({}, {}, 2),
    "measured curve": ({"curve": CURVE}, {}, 2),
    "linear": ({"gamma": 1, "bits": 2}, {"spread": {"kind": "block"}}, 2),
    "dimming": ({"filters": "rgb", "bits": 10}, WHITE, 1),
    "colour behind colour": ({"filters": "rgb"}, {"layout": "hexagonal"}, 2),
    "measured spread": ({}, {"spread": KERNEL}, 4),
    "two filters": ({"filters": "green-magenta"}, {}, 2),
    "checkerboard": ({"filters": "cyan-magenta-checkerboard"}, {}, 2),
    "stack": ({"filters": "rgb", "layers": 2, "curve": CURVE}, WHITE, 1),
    "shifted stack": ({"layers": 2, "stack": {"offsets": [(0, 0), (0.3, 0.6)], "blur": 2}}, {}, 3),
}
QUICK = ("measured curve", "dimming", "stack")
EVERY_KIND = [pytest.param(kind, marks=() if kind in QUICK else pytest.mark.slow) for kind in KINDS]
PHOTO = data.astronaut()[::8, ::8]


def display_of(kind):
    panel, backlight, _ = KINDS[kind]
    spread = {"kind": "gaussian", "sigma_px": 5}
    return lumastack.Display(
        field_rate_hz=120,
        panel={"width": 21, "height": 13, "filters": "none", "leakage": 0.002, **panel},
        backlight={"columns": 4, "rows": 3, "leds": "rgb", "spread": spread, **backlight},
    )


def drives(kind, rng):
    model, fields = Model(display_of(kind)), KINDS[kind][2]
    shapes = model.panel_shape(fields), model.backlight_shape(fields)
    return model, *(rng.uniform(0.1, 0.9, shape).astype(np.float32) for shape in shapes)


@pytest.fixture
def model():
    return Model(display_of("filterless"))


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_floats_codes_and_simulate_give_one_light(kind, rng):
    model, panel, backlight = drives(kind, rng)
    layers = model.layers(panel, backlight)
    tops = model.display.panel.max_code, model.display.backlight.max_code
    assert np.abs(layers.panel / tops[0] - panel).max() <= 0.5001 / tops[0]
    floats = model.seen(layers.panel / tops[0], layers.backlight / tops[1])
    np.testing.assert_allclose(floats, lumastack.simulate(layers), atol=1e-5)


def test_the_light_is_the_closed_form_between_codes():
    model = Model(display_of("filterless"))
    backlight = np.broadcast_to([[[1, 0.5, 0]], [[0, 0.25, 0.5]]], model.backlight_shape(2))
    panel = np.ones(model.panel_shape(2)) * np.reshape([0.3021, 0.7], (2, 1, 1, 1, 1))
    first, second = 0.002 + 0.998 * np.array([0.3021, 0.7]) ** 2.2
    expected = [first, first / 2 + second / 4, second / 2]
    np.testing.assert_allclose(model.seen(panel, backlight)[5, 7], expected, rtol=1e-5)


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_gradients_match_finite_differences(kind, rng):
    model, *point = drives(kind, rng)
    weights = rng.uniform(0.5, 1, (*model.display.picture_shape, 3))
    gradients = jax.grad(lambda *x: jnp.vdot(weights, model.seen(*x)), (0, 1))(*point)
    for which, gradient in enumerate(gradients):
        step = 1e-3 * rng.uniform(0, 1, gradient.shape).astype(np.float32)
        ahead, behind = (
            np.asarray(
                model.seen(*(x + sign * step if n == which else x for n, x in enumerate(point)))
            )
            for sign in (1, -1)
        )
        difference = np.vdot(weights, ahead - behind) / 2
        assert difference > 0
        assert np.vdot(gradient, step) == pytest.approx(difference, rel=2e-3)


@pytest.mark.parametrize(("level", "slope"), [(0.0, 0.998), (1.0, 0.998), (1.1, 0), (-0.1, 0)])
def test_a_linear_panel_keeps_its_gradient_at_the_ends_and_clips_beyond(level, slope):
    model = Model(display_of("linear"))
    panel, backlight = jnp.full(model.panel_shape(), level), jnp.ones(model.backlight_shape())
    gradient = jax.grad(lambda panel: model.seen(panel, backlight)[..., 1].sum())(panel)
    np.testing.assert_allclose(gradient, slope, atol=1e-5)


def test_it_is_a_pytree_under_jit_and_vmap(rng):
    model, panel, backlight = drives("filterless", rng)
    batch = jax.jit(jax.vmap(Model.seen, (None, None, 0)))
    dim, bright = batch(model, panel, np.stack([backlight / 2, backlight]))
    np.testing.assert_allclose(bright, model.seen(panel, backlight), atol=1e-6)
    np.testing.assert_allclose(2 * dim, bright, atol=1e-6)
    assert jax.jit(lambda model: model)(model).layers(panel, backlight).fields == 2


def test_a_model_first_made_under_jit_leaks_no_tracer(rng):
    _, panel, backlight = drives("measured spread", rng)
    display = display_of("measured spread").model_copy(update={"name": "not seen before"})
    inside = jax.jit(lambda: Model(display).seen(panel, backlight))()
    np.testing.assert_allclose(Model(display).seen(panel, backlight), inside, atol=1e-6)


@pytest.mark.parametrize("kind", ["measured curve", "dimming"])
@pytest.mark.slow
def test_the_best_panel_is_that_of_an_independent_solver(kind, rng):
    model, panel, backlight = drives(kind, rng)
    target = model.target(PHOTO, fit="cover")
    seen = np.asarray(model.seen(model.best_panel(target, backlight), backlight))
    closed = np.asarray(model.seen(0 * panel, backlight))
    units = np.eye(len(panel) * panel.shape[-1]).reshape(-1, len(panel), 1, 1, 1, panel.shape[-1])
    columns = np.stack([model.seen(0 * panel + unit, backlight) - closed for unit in units], -1)
    metric = np.array(local_metric(list(jnp.moveaxis(target, -1, 0))), np.float64)
    for y, x in itertools.product(range(0, 13, 3), range(0, 21, 4)):
        root = np.linalg.cholesky(metric[..., y, x]).T
        best = lsq_linear(root @ columns[y, x], root @ (target - closed)[y, x], (0, 1), "bvls")
        error = np.linalg.norm(root @ (seen - target)[y, x])
        assert error == pytest.approx(np.sqrt(2 * best.cost), abs=0.02)


@pytest.mark.parametrize("kind", EVERY_KIND)
@pytest.mark.slow
def test_the_best_panel_finds_a_picture_that_the_display_can_show(kind, rng):
    model, panel, backlight = drives(kind, rng)
    target = model.seen(0.3 + 0.5 * panel, backlight)
    best = model.best_panel(target, backlight)
    assert best.shape == panel.shape
    plain = losses.delta_e(target, model.seen(0 * panel + 0.55, backlight))
    assert losses.delta_e(target, model.seen(best, backlight)) < 0.1 * plain


@pytest.mark.slow
def test_the_gradient_through_the_best_panel_matches_finite_differences(rng):
    model, _, backlight = drives("filterless", rng)
    target = model.target(PHOTO, fit="cover")

    def loss(backlight):
        return losses.encoded_mse(
            target, model.seen(model.best_panel(target, backlight), backlight)
        )

    gradient = jax.jit(jax.grad(loss))(backlight)
    step = 2e-3 * np.sign(gradient)
    difference = (loss(backlight + step) - loss(backlight - step)) / 2
    assert np.vdot(gradient, step) == pytest.approx(float(difference), rel=0.03)
    assert np.isfinite(jax.jit(jax.grad(loss))(0 * backlight)).all()


@pytest.mark.slow
def test_layers_remember_how_the_target_was_made(model):
    target = model.target(PHOTO, fit="cover", brightness=0.5)
    backlight = np.eye(3)[:, None] * np.ones(model.backlight_shape(3))
    layers = model.layers(model.best_panel(target, backlight), backlight, time=0.5)
    assert (layers.recipe.options["fit"], layers.recipe.brightness, layers.time) == (
        "cover",
        0.5,
        0.5,
    )
    assert lumastack.measure(PHOTO, layers)["delta_e"] < 1


def test_leds_over_the_power_cap_get_a_warning():
    profile = display_of("dimming").model_dump()
    profile["backlight"]["power_cap"] = 0.5
    model = Model(lumastack.Display(**profile))
    with pytest.warns(UserWarning, match="0.8, over the power cap of 0.5"):
        model.layers(np.ones(model.panel_shape()), np.full(model.backlight_shape(), 0.8))


@pytest.mark.slow
def test_each_loss_is_the_figure_of_that_name(rng):
    target = lumastack.Frame(data.astronaut()[::16, ::3]).linear()
    fields = np.float32([0.7 * target * [1, 0.9, 0.3], 0.3 * target * [0.8, 1, 3]])
    seen, figures = fields.sum(axis=0), lumastack.measure(target, fields)
    assert losses.delta_e(target, seen) == pytest.approx(figures["delta_e"], rel=1e-3)
    assert -10 * np.log10(losses.encoded_mse(target, seen)) == pytest.approx(figures["psnr_db"])
    assert losses.flicker(fields) == pytest.approx(figures["flicker"], rel=1e-4)
    plain = losses.breakup(target, np.eye(3, dtype=np.float32)[:, None, None] * target)
    assert losses.breakup(target, fields) / plain == pytest.approx(figures["breakup"], rel=1e-4)
    assert losses.power(np.full((2, 5, 3), 0.25)) == 0.5


@pytest.mark.slow
def test_visible_error_counts_lightness_twice_and_adds_half_the_square():
    target = np.full((4, 4, 3), 0.2)
    lightness = 116 * (0.204 ** (1 / 3) - 0.2 ** (1 / 3))
    squared = (2 * lightness) ** 2 + 3 * 450 * 0.004**2 / 0.201
    expected = np.sqrt(squared + 0.25) - 0.5 + squared / 2
    assert losses.visible_error(target, target + 0.004) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("loss", [losses.delta_e, losses.visible_error, losses.encoded_mse])
def test_a_loss_descends_from_black_white_and_grey(loss):
    colours = np.float32([[0, 0, 0], [1, 1, 1], [0.2] * 3, [1, 0, 0], [0, 0, 1], [0.1, 0.3, 0.2]])
    gradient_of, value_of = jax.jit(jax.grad(loss, 1)), jax.jit(loss)
    for target, seen in itertools.product(colours[:, None, None], repeat=2):
        gradient = np.asarray(gradient_of(target, seen))
        assert np.isfinite(gradient).all()
        if (target != seen).any():
            step = 1e-3 * gradient / np.abs(gradient).max()
            assert value_of(target, seen - step) < value_of(target, seen)


def test_own_light_gets_the_scores_of_the_same_layers(rng):
    model, panel, backlight = drives("filterless", rng)
    target, layers = model.target(PHOTO, fit="cover"), model.layers(panel, backlight)
    fields = model.fields(layers.panel, layers.backlight)
    own = lumastack.measure(target, fields, pixels_per_degree=67)
    assert {"delta_e", "ssim", "flicker", "flip", "scielab"} <= set(own)
    of_layers = lumastack.measure(PHOTO, layers, pixels_per_degree=67)
    assert own == pytest.approx({name: of_layers[name] for name in own}, rel=1e-4)
    assert lumastack.measure(PHOTO, PHOTO, pixels_per_degree=30)["flip"] == 0


class Primaries(Method):
    def solve(self, picture):
        backlight = jnp.eye(3)[:, None] * jnp.ones(self.model.backlight_shape(3))
        return Drive(self.model.best_panel(self.target(picture), backlight), backlight)


def test_a_class_with_only_solve_renders_stills_and_chunked_video(model, tmp_path):
    layers = lumastack.render(PHOTO, model.display, Primaries, fit="cover", brightness=0.5)
    assert lumastack.measure(PHOTO, layers)["delta_e"] < 1
    assert "Primaries" not in METHODS
    lumastack.write_layers(tmp_path / "own.npz", layers)
    with lumastack.LayersFile(tmp_path / "own.npz") as stored:
        assert stored[0].recipe == layers.recipe == pickle.loads(pickle.dumps(layers)).recipe
    video = lumastack.render_video([PHOTO] * 3, model.display, Primaries, chunk_frames=2)
    assert [frame.recipe.method for frame in video] == ["Primaries"] * 3


def test_a_subclass_of_a_built_in_method_runs_under_its_own_name(model):
    class Dark(METHODS["mixed-primary"]):
        def solve(self, picture):
            return np.zeros(model.panel_shape()), np.zeros(model.backlight_shape())

    layers = lumastack.render(PHOTO, model.display, Dark, breakup=2)
    assert (layers.recipe.method, layers.backlight.max()) == ("Dark", 0)


def test_layers_show_themselves_in_a_notebook(model):
    red = np.ones(model.backlight_shape(2)) * [0.5, 0, 0]
    picture = Image.open(io.BytesIO(model.layers(np.ones(model.panel_shape(2)), red)._repr_png_()))
    assert picture.getpixel((100, 100)) == (255, 0, 0)


class Lazy(Method):
    pass


class Silent(Method):
    def solve(self, picture):
        pass


def render_with(model, **attributes):
    return lumastack.render(PHOTO, model.display, type("Own", (Primaries,), attributes))


PANEL, LEDS, LIGHT = np.ones((1, 1, 13, 21, 1)), np.ones((1, 12, 3)), np.ones((13, 21, 3))
WRONG = {
    "`panel` has shape \\(1, 12, 3\\)": lambda m: m.seen(LEDS, PANEL),
    "`backlight` must be an array": lambda m: m.seen(PANEL, None),
    "`panel` has 1 fields and `backlight` has 2": lambda m: m.fields(PANEL, LEDS[[0, 0]]),
    "divide by 255": lambda m: m.seen(255 * PANEL, LEDS),
    "takes 0 to 255": lambda m: m.layers(PANEL, 256 * LEDS.astype(int)),
    "NaN": lambda m: m.layers(np.nan * PANEL, LEDS),
    "round outside jit": lambda m: jax.jit(m.codes)(PANEL, LEDS),
    "`time`": lambda m: m.layers(PANEL, LEDS, time="now"),
    "`target` must hold linear light": lambda m: m.best_panel(LIGHT.astype(np.uint8), LEDS),
    "`sweeps`": lambda m: m.best_panel(LIGHT, LEDS, 0),
    "did you mean 'fit'": lambda m: m.target(PHOTO, fitt="cover"),
    "`image` must be": lambda m: m.target(None),
    "`seen` has shape": lambda m: losses.delta_e(LIGHT, LIGHT[1:]),
    "`seen` must be an array": lambda m: losses.delta_e(LIGHT, m.layers(PANEL, LEDS)),
    "`white_nits`": lambda m: losses.encoded_mse(LIGHT, LIGHT, "bright"),
    "160 pixels wide": lambda m: losses.breakup(LIGHT, LIGHT[None]),
    "`layers` must be Layers": lambda m: lumastack.simulate("layers.npz"),
    "or an array of light": lambda m: lumastack.measure(PHOTO, "layers.npz"),
    "not Layers": lambda m: lumastack.measure(m.layers(PANEL, LEDS), PHOTO),
    "`previous`": lambda m: lumastack.measure(PHOTO, m.layers(PANEL, LEDS), PHOTO),
    "`pixels_per_degree`": lambda m: lumastack.measure(PHOTO, PHOTO, pixels_per_degree=0),
    "fits an image": lambda m: lumastack.measure(PHOTO, LIGHT),
    "`panel` must be a NumPy array": lambda m: lumastack.Layers([], [], None),
    "an instance of list": lambda m: lumastack.render(PHOTO, m.display, ["dimming"]),
    "the class dict": lambda m: lumastack.render(PHOTO, m.display, dict),
    "Lazy lacks solve": lambda m: lumastack.render(PHOTO, m.display, Lazy),
    "must be a classmethod": lambda m: render_with(m, drives=lambda self, display: True),
    "`options_model`": lambda m: render_with(m, options_model=dict),
    "one number": lambda m: render_with(m, solve=lambda *_: Drive(PANEL, LEDS, {"a": LEDS})),
    "`load_display`": lambda m: lumastack.plugin.Optics.of("block-960"),
    "must give Drive": lambda m: lumastack.render(PHOTO, m.display, Silent),
}


@pytest.mark.parametrize("cause", WRONG)
def test_a_wrong_argument_is_named(cause, model):
    with pytest.raises(InputError, match=cause):
        WRONG[cause](model)
