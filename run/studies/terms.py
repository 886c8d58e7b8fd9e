"""What forcing, mixing and land add to the cost of a step.

run/study terms
"""

from _tables import header, row
from _timing import quickest, stepper

import parpe
from parpe.kernels.denormals import flushing_denormals

CALM = {
    "domain.nx": 400, "domain.ny": 200, "time.end": "1 day", "forcing.stress_x": 0, "forcing.stress_y": 0,
    "initial.v": "0.01 * sin(x / 1e5) * exp(z / 1000)",
}  # fmt: skip
TERMS = {
    "the moving storm's stress, as a formula": {"forcing.stress_x": "-size * north", "forcing.stress_y": "size * east"},
    "a moving heating, as a formula": {"forcing.psi": "1e-9 * size * exp(z / 100)"},
    "drag": {"mixing.drag": 1e-6},
    "viscosity": {"mixing.viscosity": 10},
    "a coast and islands": {
        "domain.land": "maximum(y - 330e3 - 40e3 * sin(x / 6e4), 1e5 * (sin(x / 1e5) * sin(y / 1e5) - 0.9))"
    },
}


def costs(nonlinear):
    """The plain case is built twice, since where its memory comes to lie can slow it by a quarter."""
    cases = [parpe.load_case("storm", CALM | term | {"physics.nonlinear": nonlinear}) for term in ({}, *TERMS.values(), {})]
    seconds = quickest(*map(stepper, cases))
    return seconds[1:-1] / seconds[[0, -1]].min()


if __name__ == "__main__":
    with flushing_denormals():
        header("with", "linear", "nonlinear")
        for name, *found in zip(TERMS, costs(False), costs(True)):
            row(name, *(f"{each:.2f}" for each in found))
