"""A measured figure beside the bound that it should keep."""

import operator
from typing import NamedTuple

_TESTS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


class Target(NamedTuple):
    name: str
    figure: float
    relation: str
    bound: float

    @property
    def met(self):
        return _TESTS[self.relation](self.figure, self.bound)


def print_targets(targets):
    print("| Target | Measured | Bound | |\n|---|---|---|---|")
    for target in targets:
        bound, verdict = f"{target.relation} {target.bound:.4g}", "met" if target.met else "MISSED"
        print(f"| {target.name} | {target.figure:.4g} | {bound} | {verdict} |")
