"""Optimise LEDs with jax.grad, score the result, and write a layers file that the agent plays.

python examples/optimise.py PHOTO OUT.npz [DISPLAY]
"""

import sys

import jax
import jax.numpy as jnp

import lumastack
from lumastack import losses

photo, output, display = (*sys.argv[1:], "mixed-primary-960")[:3]
model = lumastack.Model(display)
target = model.target(photo, fit="cover")


def loss(backlight, model, target):
    panel = model.best_panel(target, backlight)
    return losses.delta_e(target, model.seen(panel, backlight)) + 0.1 * losses.power(backlight)


# Two fields, which start warm and cool so that they can part.
tints = jnp.linspace(jnp.array([0.8, 0.3]), jnp.array([0.2, 0.9]), model.backlight_shape()[2]).T
backlight = jnp.broadcast_to(tints[:, None], model.backlight_shape(fields=2))
gradient, velocity, steps = jax.jit(jax.grad(loss)), 0.0, 60
for step in range(steps):
    velocity = 0.7 * velocity + gradient(backlight, model, target)
    backlight = jnp.clip(backlight - 0.04 * (1 - step / steps) * jnp.sign(velocity), 0, 1)

# Round the LEDs first, then solve the panel for the light that they really give.
backlight = jnp.round(backlight * model.display.backlight.max_code).astype(int)
layers = model.layers(model.best_panel(target, backlight), backlight)
print(lumastack.measure(photo, layers, pixels_per_degree=67))
lumastack.write_layers(output, layers)
