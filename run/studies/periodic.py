"""Would a Krylov method find a linear tide's periodic state sooner than waiting for it does?

run/study periodic [CASE ...]     default: ridge seamount

Reduced rank extrapolation of the states after each period is GMRES on the map of one period, at no further cost.
"""

import math
import sys

import numpy as np
from _tables import header, row
from support import build

import parpe

PERIODS, SHOWN = 40, (5, 10, 20)


def extrapolated(states):
    changes = np.diff(states.reshape(len(states), -1), axis=0)
    products = changes @ changes.T
    weights = np.linalg.lstsq(products / products.max(), np.ones(len(products)), rcond=1e-14)[0]
    return np.tensordot(weights / weights.sum(), states[1:], 1)


def errors(name):
    """Of modes 1 to 3 together, after each count of periods: by waiting, and by GMRES from the end of the ramp on."""
    model = build(parpe.load_case(name))
    scheme, tide, states = model.main.scheme, model.plan.inputs.tide, []
    period = float(tide.periods[0])
    steps, grown = math.ceil(period / model.schedule.dt), math.ceil(tide.ramp / period)
    for count in range(PERIODS):
        for step in range(steps):
            scheme.step((count + step / steps) * period, period / steps)
        states.append(scheme.state.fields / np.array([1, 1, scheme.background.frequency])[:, None, None])
    settled = extrapolated(np.array(states[grown - 1 :]))

    def error(state):
        return np.linalg.norm(scheme.window.cut(state - settled)[1:4]) / np.linalg.norm(scheme.window.cut(settled)[1:4])

    return [(error(states[count - 1]), error(extrapolated(np.array(states[grown - 1 : count])))) for count in SHOWN]


if __name__ == "__main__":
    header("case", *(f"{count} periods: waiting; GMRES" for count in SHOWN))
    for name in sys.argv[1:] or ("ridge", "seamount"):
        row(name, *("; ".join(f"{100 * each:.2g}%" for each in pair) for pair in errors(name)))
