"""A still at `best`

ADMM gets as many iterations as take ten times as long as `mixed-primary` on this machine.
"""

import math
from collections import defaultdict
from statistics import fmean

from report import print_table

from bench.families import FAMILIES, MIXED, jod_request, quality, renderer, timed
from bench.targets import Target
from lumastack import load_display
from lumastack_solvers import metrics

ADMM, TRIAL_ITERATIONS = "mixed-primary-admm", 4


def run(material):
    rows = {}
    for family in FAMILIES:
        display = load_display(family.display)
        entrants = {family.method: (family.method, {})}
        if family is MIXED:
            count = admm_iterations(display, next(material.stills(display.picture_shape)))
            # The paper's similarity term costs colour, so it is also tried without.
            rivals = {
                f"{ADMM}, {count} iterations": (ADMM, {"iterations": count}),
                "the same with similarity=0": (ADMM, {"iterations": count, "similarity": 0}),
            }
            entrants |= rivals
        rows |= race(display, entrants, material)
    print_table(rows)
    ours, best_rival = rows[MIXED.method], min(rows[name]["ΔE00"] for name in rivals)
    yield Target("mixed-primary: mean ΔE00, a bound for Kodak", ours["ΔE00"], "at most", 0.75)
    breakup = ours.get("Break-up", math.nan)
    yield Target("mixed-primary: break-up, a bound for Kodak", breakup, "at most", 0.63)
    if "JOD" in ours:
        yield Target("mixed-primary: JOD, a bound for Kodak", ours["JOD"], "at least", 9.92)
    yield Target("mixed-primary: ΔE00 beside that of ADMM", ours["ΔE00"], "under", best_rival)


def solve(display, method, options, picture, seconds):
    (done,) = timed(renderer(display, method, video=False, **options).push, [picture], seconds)
    return done


def admm_iterations(display, picture):
    ours, few, more = [], [], []
    for _ in range(4):
        solve(display, MIXED.method, {}, picture, ours)
        solve(display, ADMM, {"iterations": 1}, picture, few)
        solve(display, ADMM, {"iterations": 1 + TRIAL_ITERATIONS}, picture, more)
    ours, few, more = (fmean(seconds[1:]) for seconds in (ours, few, more))  # the first compiles
    return min(math.ceil(10 * ours * TRIAL_ITERATIONS / max(more - few, 1e-6)), 1000)


def race(display, entrants, material):
    seconds, scores = defaultdict(list), defaultdict(list)
    kinds = set()
    for picture in material.stills(display.picture_shape):
        for name, (method, options) in entrants.items():
            if (method, picture.is_srgb8) not in kinds:
                kinds.add((method, picture.is_srgb8))
                solve(display, method, options and {"iterations": 1}, picture, [])  # compiles
            solved = solve(display, method, options, picture, seconds[name])
            scores[name].append(metrics.measure(*solved, jod=jod_request()))
    return {name: {"Mean s": fmean(seconds[name]), **quality(scores[name])} for name in entrants}
