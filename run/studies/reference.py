"""Prints docs/case.md, from the settings as they are declared.

run/study reference > docs/case.md
"""

import dataclasses
import inspect

from parpe.case import fields, formula, settings
from parpe.case.plane_wave import Wave

print(f"""# Case reference

A case is a TOML file, or `parpe.Case(...)` with a dict for each table. Paths are relative to the file.
`--set TABLE.KEY=VALUE` changes a setting for one run, with paths relative to the working folder.
An empty value restores the default. `run/study reference` writes this page.

## Formulas

A formula is arithmetic, comparisons and calls, with `**` or `^` for a power. It can run no code. It knows `pi`,
`length_x`, `length_y`, `depth`, `coriolis`, `beta`, its coordinates, and the names in `[parameters]`: numbers, or formulas in
the names above them. In a [geographic domain](ocean.md) it knows `lon` and `lat` too.
In Python, a function of NumPy arrays may stand in its place.

Any number may be a formula in quotes too, as in `nx = "length_x / spacing"`. It cannot use coordinates or the modes.

Times take units, as in `end = "30 days"`: seconds, minutes, hours, days, weeks, or years of 365.25 days. Other formulas know
these words too, as in `drag = "1 / (30 days)"`. The short forms s, min, h, d and yr work only in a setting that is a time.

Functions: {", ".join(f"`{name}`" for name in formula.FUNCTIONS)}.

`mode_speed(n)` is mode n's speed. `mode_u(n, z)` is its shape, 1 at the lid, and `mode_psi(n, z)` is scaled so that
u = `mode_u` with ψ = −`mode_psi` is a wave that runs towards +x. `N(z)` is the buoyancy frequency.
Over [relief](tides.md), the modes are those of each place's own depth.

A formula may have {formula.MAX_LENGTH} characters and {formula.MAX_NESTING} levels of brackets, and a case
{fields.MAX_PARAMETERS} parameters. NaN or infinity is refused, with the place.

## A whole flow from a few words

`[initial]` and `[boundary]` have two helpers, which give u, v and ψ so that they fit each other.

- `wave = {{ mode = 1, amplitude = 0.1, period = "12.42 hours", angle = 30 }}` adds a plane wave of one mode. It allows for the
  mean flow, and for f as it is in the middle of the domain. Its keys are listed [below](#wave).
- `balanced = true` adds the geostrophic flow of `psi`, which is zero on the bottom. f must not be zero anywhere.""")

for name, table in {**settings.LISTED, "wave": Wave}.items():
    title = name if table is Wave else f"[{name}]"
    print(f"\n## {title}\n\n{inspect.getdoc(table)}\n\n| key | default | unit | takes | meaning |\n{'| --- ' * 5}|")
    for key in dataclasses.fields(table):
        default = settings.default_text(key)
        default = default if default in ("", "required") else f"`{default}`"
        facts = key.metadata
        print(f"| `{key.name}` | {default} | {facts['unit']} | {facts['kind'].wanted} | {facts['meaning']} |")
