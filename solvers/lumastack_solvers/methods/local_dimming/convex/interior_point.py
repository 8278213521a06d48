"""A primal-dual interior-point method for the convex problem, with no matrix.

Every inequality has a slack s and a multiplier z, and Newton's method follows s z = target as the
target falls to 0. Each error bound λ occurs in three inequalities of its own, so it is eliminated
in closed form. What is left is one equation for each LED, which conjugate gradients solve by
spreading and collecting light. Every iterate is a feasible drive.
"""

from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.sparse.linalg import cg

from lumastack_solvers.methods.local_dimming.convex.problem import Costs, Errors

_GAP = 3e-5  # the duality gap at which it stops, as a share of the cost
_NO_COST = 1e-9  # for each term: stands in for an optimum of 0
_MOST_STEPS = 150
_MOST_CG_STEPS = 100
_TO_BOUNDARY = 0.9  # the share of the way to 0 that a slack or a multiplier may go in one step
_LONG_STRIDE = 0.4
_FALL = 0.3  # of the target, after a long stride


class Light(Protocol):
    """A linear map with no negative entry, such as a `Spread`."""

    @property
    def grid(self) -> tuple[int, int]: ...
    def diffuse(self, drive: Array) -> Array: ...
    def adjoint(self, image: Array) -> Array: ...

    def collect(self, image: Array) -> Array:
        """The former name of `adjoint`."""
        return self.adjoint(image)


class _Inequalities(NamedTuple):
    """One number for each: a slack, a multiplier, or a step in either."""

    leak: Array
    clip: Array
    bound: Array
    """λ >= 0, whose slack is λ."""
    off: Array
    """drive >= 0, whose slack is the drive."""
    full: Array
    cap: Array


class _State(NamedTuple):
    slack: _Inequalities
    multiplier: _Inequalities
    target: Array
    steps: Array
    best: Array
    least_cost: Array


def minimise(light: Light, errors: Errors, costs: Costs) -> Array:
    """The (rows, columns) drive of least cost."""
    terms, leds = errors.clip_slope.size, light.grid[0] * light.grid[1]
    # The few inequalities of the LEDs are weighted to hold their own against those of the pixels.
    emphasis = _Inequalities(*map(jnp.float32, (1, 1, 1, terms / leds, terms / leds, terms)))

    def cost(drive: Array) -> Array:
        error = errors.at(light.diffuse(drive))
        return jnp.where(costs.squared, error**2, error).sum() + costs.power * drive.mean()

    def gap(state: _State) -> Array:
        pairs = zip(state.slack, state.multiplier, strict=True)
        return jnp.stack([(slack * multiplier).sum() for slack, multiplier in pairs]).sum()

    def unfinished(state: _State) -> Array:
        wide = gap(state) > _GAP * state.least_cost + _NO_COST * terms
        return wide & (state.steps < _MOST_STEPS)

    def advance(state: _State) -> _State:
        target = state.target
        slack = _centred(state.slack, target, costs)
        pull = jax.tree.map(lambda weight, slack: target * weight / slack, emphasis, slack)
        stiffness = jax.tree.map(jnp.divide, state.multiplier, slack)
        step = _newton(light, errors, costs, slack.bound, pull, stiffness)
        stride = _stride(step, slack, pull, target, costs)
        slack = _centred(_moved(slack, step, stride), target, costs)
        # The multipliers only shape the next system, so each takes as much of its step as it can.
        kept = [
            jnp.maximum(force - rate * move, (1 - _TO_BOUNDARY) * old)
            for force, rate, move, old in zip(pull, stiffness, step, state.multiplier, strict=True)
        ]
        balance = jnp.where(costs.squared, 2 * slack.bound, 1) / (kept[0] + kept[1] + kept[2])
        multiplier = _Inequalities(*(part * balance for part in kept[:3]), *kept[3:])
        reached = cost(slack.off)
        best = jnp.where(reached < state.least_cost, slack.off, state.best)
        least = jnp.fmin(reached, state.least_cost)
        # A short step shows that the point is off the path, so the target waits for it.
        target *= jnp.where(stride > _LONG_STRIDE, _FALL, 1)
        return _State(slack, multiplier, target, state.steps + 1, best, least)

    # A cap of 1 or more never binds, and is moved out of the way of the bound on each LED.
    cap = jnp.where(costs.cap < 1, costs.cap, 2).astype(jnp.float32)
    drive = jnp.full(light.grid, 0.7 * jnp.minimum(cap, 1))
    leak, clip = errors.signed(light.diffuse(drive))
    error = jnp.maximum(jnp.maximum(leak, clip), 0)
    margin = error.mean() + 1
    bound = error + margin
    slack = _Inequalities(bound - leak, bound - clip, bound, drive, 1 - drive, cap - drive.mean())
    start = jnp.where(costs.squared, margin**2, margin) + costs.power / terms
    multiplier = jax.tree.map(lambda weight, slack: start * weight / slack, emphasis, slack)
    state = _State(slack, multiplier, start, jnp.int32(0), drive, cost(drive))
    return jax.lax.while_loop(unfinished, advance, state).best


def _newton(
    light: Light,
    errors: Errors,
    costs: Costs,
    bound: Array,
    pull: _Inequalities,
    stiffness: _Inequalities,
) -> _Inequalities:
    """The step in the slacks, for pull = target / s and stiffness = z / s."""
    rise, fall = errors.leak_slope, errors.clip_slope
    held = stiffness.bound + jnp.where(costs.squared, 2, 0)
    total = stiffness.leak + stiffness.clip + held
    # The step in λ is `drift`, plus `follows` times the step in the light.
    excess = pull.leak + pull.clip + pull.bound - jnp.where(costs.squared, 2 * bound, 1)
    drift, follows = excess / total, (stiffness.leak * rise - stiffness.clip * fall) / total
    force = (pull.leak * rise - pull.clip * fall - follows * excess).sum(axis=0)
    # A sum of positive terms, where the plain Schur complement would cancel in float32.
    both = stiffness.leak / total * stiffness.clip * (rise + fall) ** 2
    either = held / total * (stiffness.leak * rise**2 + stiffness.clip * fall**2)
    curvature = (both + either).sum(axis=0)

    leds, box = pull.off.size, stiffness.off + stiffness.full

    def hessian(move: Array) -> Array:
        spread = light.adjoint(curvature * light.diffuse(move))
        return spread + box * move + stiffness.cap * move.mean() / leds

    gradient = light.adjoint(force) + (costs.power + pull.cap) / leds + pull.full - pull.off
    diagonal = light.adjoint(curvature * light.diffuse(jnp.ones(light.grid))) + box
    move, _ = cg(hessian, -gradient, tol=1e-4, maxiter=_MOST_CG_STEPS, M=lambda r: r / diagonal)
    brighter = light.diffuse(move)[None]
    lift = drift + follows * brighter
    return _Inequalities(
        lift - rise * brighter, lift + fall * brighter, lift, move, -move, -move.mean()
    )


def _moved(slack: _Inequalities, step: _Inequalities, stride: Array) -> _Inequalities:
    return _Inequalities(*(room + stride * move for room, move in zip(slack, step, strict=True)))


def _centred(slack: _Inequalities, target: Array, costs: Costs) -> _Inequalities:
    """The slacks with each λ where the barrier function is least, whether it was feasible or not.

    There, target times the sum of its three 1 / slack is the slope of the cost.
    """
    least = jnp.minimum(jnp.minimum(slack.leak, slack.clip), slack.bound)
    leak, clip, error = slack.leak - least, slack.clip - least, slack.bound - least
    room = jnp.where(costs.squared, target / (error + jnp.sqrt(error**2 + 2 * target)), target)
    for _ in range(2):  # Newton's method, from the answer for the tightest inequality alone
        one, other = room / (room + leak), room / (room + clip)
        third = room / (room + error)
        total = one + other + third
        slope = jnp.where(costs.squared, 2 * (error + room), 1)
        rate = slope * (one**2 + other**2 + third**2) / total + jnp.where(
            costs.squared, 2 * room, 0
        )
        room += (target * total - slope * room) / rate
    return slack._replace(leak=leak + room, clip=clip + room, bound=error + room)


def _stride(
    step: _Inequalities, slack: _Inequalities, pull: _Inequalities, target: Array, costs: Costs
) -> Array:
    """A share of the step that lowers the barrier function.

    Among so many pixels one is always about to clip. That does not end the step, as its λ rises.
    """

    def worsens(stride: Array) -> Array:
        after = _centred(_moved(slack, step, stride), target, costs)
        eased = [p * s * jnp.log(new / s) for p, s, new in zip(pull, slack, after, strict=True)]
        grown = (after.bound - slack.bound) * jnp.where(costs.squared, after.bound + slack.bound, 1)
        of_pixels = (grown - eased[0] - eased[1] - eased[2]).sum()
        of_leds = costs.power * stride * step.off.mean() - (eased[3] + eased[4]).sum() - eased[5]
        return ~(of_pixels + of_leds <= 0) & (stride > 1e-3)

    nearest = [(-move / room).max() for move, room in zip(step[3:], slack[3:], strict=True)]
    longest = _TO_BOUNDARY / jnp.maximum(jnp.stack(nearest).max(), _TO_BOUNDARY)
    return jax.lax.while_loop(worsens, lambda stride: stride / 2, longest)
