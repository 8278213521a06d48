"""Residue iteration against the multiplicative rule in equal time, on one weighted problem.

python benchmarks/cascaded_convergence.py PICTURE [--display D] [--fields N]

Each rule is given both the paper's random start and ours.
"""

import argparse
import time

import jax
import jax.numpy as jnp
from report import print_table

import lumastack
from lumastack_formats.image.fit import fit_frame
from lumastack_formats.media import read_picture
from lumastack_solvers.methods.cascaded import multiplicative, residue, start
from lumastack_solvers.methods.cascaded.family import RankOptions
from lumastack_solvers.methods.cascaded.solver import Cascaded

SECONDS = 0.1, 0.3, 1, 3


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture")
    parser.add_argument("--display", default="cascaded-512p")
    parser.add_argument("--fields", type=int, default=2)
    arguments = parser.parse_args()
    display = lumastack.load_display(arguments.display)
    method = Cascaded(display, RankOptions(fields=arguments.fields))
    picture = fit_frame(read_picture(arguments.picture), display.picture_shape, "cover").linear()
    plain, layers = method.problem(picture, method.rank), display.panel.layers
    even = [jnp.minimum(factor, 1) for factor in start.even_start(plain, method.shape, layers)]
    problem = start.first_weights(plain, even, method.scale, 1.0)
    iterate = jax.jit(lambda *given: residue.sweep(*given, lambda t: jnp.clip(t, 0, 1)))
    rules = {
        "residue, stride 1.8": lambda factors, sweeps: iterate(problem, factors, sweeps, 1.8),
        "residue, exact steps": lambda factors, sweeps: iterate(problem, factors, sweeps, 1.0),
        "multiplicative": lambda f, sweeps: multiplicative.multiply(problem, f, sweeps, 0.0),
    }
    rows = {}
    for origin, factors in (("random", start.random_start(method.shape, layers)), ("ours", even)):
        for name, rule in rules.items():
            jax.block_until_ready(rule(factors, 1))
            started = time.perf_counter()
            jax.block_until_ready(rule(factors, 30))
            rate = 30 / (time.perf_counter() - started)
            costs = {s: float(problem.cost(rule(factors, round(s * rate)))) for s in SECONDS}
            rows[f"{name}, {origin}"] = {f"cost at {s} s": cost for s, cost in costs.items()}
    print_table(rows)


if __name__ == "__main__":
    main()
