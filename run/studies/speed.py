"""Speed, as ratios of times taken turn by turn in one run."""

from time import perf_counter

import numpy as np
from numpy_step import twin_of
from support import build

import parpe
from parpe.jit import flushing_denormals


def medians(*actions, turns=30):
    seconds = np.zeros((turns, len(actions)))
    for turn, which in np.ndindex(seconds.shape):
        began = perf_counter()
        actions[which]()
        seconds[turn, which] = perf_counter() - began
    return np.median(seconds, axis=0)


if __name__ == "__main__":
    model = build(parpe.load_case("paper", {"nest.enabled": False}))
    with flushing_denormals():
        ours, plain = medians(lambda: model.advance(0.0, model.schedule.dt), twin_of(model).step)
    print(f"split-upwind {1e3 * ours:.1f} ms, plain NumPy {1e3 * plain:.1f} ms: {plain / ours:.1f} times as fast")
