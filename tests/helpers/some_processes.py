"""Processes as users would write them."""

import runpy
from types import SimpleNamespace

import numpy as np
from support import ROOT

Drag = runpy.run_path(ROOT / "docs/examples/drag.py")["Drag"]


def process(tendency, rate=0.0, name="mine"):
    return SimpleNamespace(name=name, tendency=tendency, fastest_rate=lambda modes: rate)


def friction(rate):
    """On all three fields, so that any linear solution decays as exp(-rate t) and is otherwise unchanged."""
    return process(lambda flow: (-rate * flow.u, -rate * flow.v, -rate * flow.psi), rate, "friction")


class BottomDrag:
    """It couples the modes, and changes with x, y and t."""

    name = "bottom_drag"

    def tendency(self, flow):
        shape = flow.modes.shape("u", -10e3)[:, None, None]
        rate = 2e-5 * (2 + np.sin(flow.x / 2e5 + flow.y / 1e5 + flow.t / 900))
        return *(-rate * shape * np.sum(shape * each, axis=0) for each in (flow.u, flow.v)), 0

    def fastest_rate(self, modes):
        return 6e-5 * np.sum(modes.shape("u", -10e3) ** 2)
