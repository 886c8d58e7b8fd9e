"""Names for array types and for the slots of the arrays that several subpackages share."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

U, V, PSI, W, PHI = range(5)
PROGNOSTIC = ("u", "v", "psi")
FIELDS = (*PROGNOSTIC, "w", "phi")
DERIVED = ("vorticity", "divergence", "potential_vorticity", "ssh")  # which are worked out when a run is read
UNITS = {"u": "m s-1", "v": "m s-1", "psi": "m s-2", "w": "m s-1", "phi": "m2 s-2"}
NAMES = {"u": "velocity along x", "v": "velocity along y", "psi": "buoyancy", "w": "upward velocity", "phi": "pressure"}
MEANINGS = {
    "u": "velocity along x, less the mean flow",
    "v": "velocity along y",
    "psi": "buoyancy, less the background",
    "w": "upward velocity",
    "phi": "pressure over density",
}

HALO = 4  # rows copied from each neighbouring strip: the reach of the widest stencil
OVERRUN = 16  # doubles left free after an array, since vector loads may run past its last row
