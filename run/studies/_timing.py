"""Timing on a noisy machine: rivals take turns, and their medians or their best times are compared."""

import itertools
from time import perf_counter

import numpy as np
from support import build


def medians(*actions, turns=20):
    """Seconds for each action. Each runs twice a turn and the second counts, so that it finds its own data in cache."""
    seconds = np.zeros((turns, len(actions)))
    for turn, which in np.ndindex(seconds.shape):
        actions[which]()
        began = perf_counter()
        actions[which]()
        seconds[turn, which] = perf_counter() - began
    return np.median(seconds, axis=0)


def quickest(*actions, turns=12):
    """The least seconds of each. Long actions allow few turns, and a neighbour's load can spoil more than half of those."""
    seconds = np.zeros((turns, len(actions)))
    for turn, which in np.ndindex(seconds.shape):
        began = perf_counter()
        actions[which]()
        seconds[turn, which] = perf_counter() - began
    return seconds.min(axis=0)


def show(what, ratio, target, detail):
    print(f"{what:60}{ratio:6.2f}   {target:18}{detail}", flush=True)


def stepper(case, ranks=None, strips=None, panels=None):
    """A function that takes the case's next step; its `model` attribute is the model."""
    model, count = build(case, ranks, strips, panels), itertools.count()

    def step():
        model.advance(next(count) * model.schedule.dt, model.schedule.dt)

    step.model = model
    return step
