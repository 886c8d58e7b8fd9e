"""The time of a case's steps, over that of the release of format 2. It needs the git history.

run/study release [CASE.toml]     default: a tide over islands, like the Hawaii page's but of formulas
"""

import itertools
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from time import process_time

import numpy as np
from _timing import show
from support import ROOT, build

import parpe
from parpe.kernels.denormals import flushing_denormals

RELEASE = "fde7f6f86df6cab641698cc61ed1dfbdc3011713"
ISLANDS = """
physics = { coriolis = 5.4e-5, buoyancy_frequency = "5.2e-3 * exp(z / 1300)" }
time.end = "20 * 12.42 hours"
boundary.kind = "absorbing"
tide = { constituents = ["M2"], transport = [60, 90] }

[domain]
length_x = 480e3
length_y = 440e3
nx = 120
ny = 110
modes = 4
min_depth = 100
bottom = "5000 - exp(-(y + 0.5 * x - 340e3)^2 / 50e3^2) * (4500 + 1500 * cos(x / 25e3))"
"""
_TURNS, _STEPS_A_TURN = 40, 10


def take_turns(path):
    """In a process of either release. Answers each line with the time of a step, and the steps that the whole run takes."""
    model, count = build(parpe.load_case(path)), itertools.count()
    for _ in sys.stdin:
        began = process_time()
        for step in itertools.islice(count, _STEPS_A_TURN):
            model.advance(step * model.schedule.dt, model.schedule.dt)
        print((process_time() - began) / _STEPS_A_TURN, model.schedule.steps, flush=True)


def compare(path=None):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        if not path:
            (path := Path(folder, "islands.toml")).write_text(ISLANDS)

        def start(root):
            environment = os.environ | {"PYTHONPATH": f"{root}{os.pathsep}{root}/tests/helpers"}
            words = [sys.executable, __file__, "--take-turns", path]
            return running.enter_context(
                subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
            )

        def turn(process):
            process.stdin.write(b"\n")
            process.stdin.flush()
            return [float(word) for word in process.stdout.readline().split()]

        processes = start(ROOT), start(folder)
        seconds, steps = np.array([[turn(each) for each in processes] for _ in range(_TURNS)]).T
    ratio, (ours, theirs) = np.median(seconds[0] / seconds[1]), 1e3 * np.median(seconds, axis=1)
    show(f"{Path(path).stem}: a step / one of {RELEASE[:7]}", ratio, "", f"{ours:.1f} and {theirs:.1f} ms")
    show(
        "  all its steps",
        ratio * steps[0, 0] / steps[1, 0],
        "at most 0.55",
        f"{steps[0, 0]:.0f} and {steps[1, 0]:.0f} steps",
    )


PARTS = {"release": compare}

if __name__ == "__main__":
    with flushing_denormals():
        take_turns(sys.argv[2]) if sys.argv[1:2] == ["--take-turns"] else compare(*sys.argv[1:])
