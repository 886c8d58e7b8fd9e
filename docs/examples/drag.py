"""Rayleigh drag, u_t = -r u and v_t = -r v, for a case that gives r in 1/s as `drag` under [parameters].

Copied to parpe/dynamics/source_terms/, this file takes effect in both schemes.
"""

import numpy as np


def make(setup):
    if "drag" not in setup.parameters:
        return None
    rates = setup.parameters["drag"] * np.array([1, 1, 0])[:, None, None]
    return lambda time, fields: -rates * fields
