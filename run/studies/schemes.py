"""The paper's experiment with both schemes: their nest errors, and how far their solutions lie apart."""

import tempfile

import numpy as np
from support import launch

import parpe

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for scheme, steps in (("split-upwind", 1600), ("high-order", "")):
            out = f"{folder}/{scheme}"
            settings = [f"numerics.scheme={scheme}", f"time.steps={steps}"]
            print(
                launch("--out", out, "--strips", 2, "--set", *settings, ranks=2, timeout=3000).stdout.partition("\n\n")[
                    2
                ]
            )
            runs.append(parpe.open_run(out))
        for time in (6250, 25000, 50000):
            old, new = (run.sel(time=time) for run in runs)
            apart = {
                name: np.linalg.norm(old[name] - new[name]) / np.linalg.norm(new[name]) for name in ("u", "v", "psi")
            }
            print(
                f"t = {time} s: split-upwind less high-order, in L²:",
                {name: f"{each:.0%}" for name, each in apart.items()},
            )
