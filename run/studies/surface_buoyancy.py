"""The errors of flows that have buoyancy at the lid and the bottom.

run/study surface_buoyancy
"""

import tempfile
from pathlib import Path

from _tables import header, percent, row
from surface_flows import eady_wave, edge_wave, lid_eddy, life_cycle


def main(out):
    def errors(*values):
        return "; ".join(percent(abs(each)) for each in values)

    header("with surface buoyancy", "error")
    row("Eady's wave with 8 modes: the growth rate; the jet's drift in 30 days", errors(*eady_wave(out)[:2]))
    row("an edge wave with 8 modes: its speed against the flow at the lid", errors(edge_wave(out)))
    for modes in (8, 20):
        row(
            f"an eddy at the lid with {modes} modes: the energy; the buoyancy at the lid", errors(*lid_eddy(out, modes))
        )
    header("Eady's life cycle", "most energy, over the start's", "on day 60")
    for modes in (5, 12):
        energy = life_cycle(out, modes)
        row(f"{modes} modes", f"{energy.max():.4f}", f"{energy[-1]:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
