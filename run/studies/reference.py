"""Prints docs/case.md, from the settings as they are declared.

run/study reference > docs/case.md
"""

import dataclasses
import inspect

from parpe.case import fields, formula, settings

print(f"""# Case reference

A case is a TOML file, or `parpe.Case(...)` with a dict for each table. Units are SI. Paths are relative to the file.
`--set TABLE.KEY=VALUE` changes a setting for one run; an empty value restores its default, and paths given this way
are relative to the working folder. `run/study reference` writes this page.

## Formulas

A formula is arithmetic, comparisons and calls, with `**` or `^` for a power. It can run no code. It knows `pi`,
`length_x`, `length_y`, `depth`, its coordinates, and the names in `[parameters]`: numbers, or formulas in the names above
them. In Python, a function of NumPy arrays may stand in its place.

Functions: {", ".join(f"`{name}`" for name in formula.FUNCTIONS)}.

`mode_speed(n)` is mode n's speed. `mode_u(n, z)` is its shape, 1 at the lid, and `mode_psi(n, z)` is scaled so that
u = `mode_u` with ψ = −`mode_psi` is a wave that runs towards +x.

A formula may have {formula.MAX_LENGTH} characters and {formula.MAX_NESTING} levels of brackets, and a case
{fields.MAX_PARAMETERS} parameters. NaN or infinity is refused, with the place.""")

for name, table in settings.TABLES.items():
    print(f"\n## [{name}]\n\n{inspect.getdoc(table)}\n\n| key | default | unit | takes | meaning |\n{'| --- ' * 5}|")
    for key in dataclasses.fields(table):
        default = settings.default_text(key)
        default = default if default in ("", "required") else f"`{default}`"
        facts = key.metadata
        print(f"| `{key.name}` | {default} | {facts['unit']} | {facts['kind'].wanted} | {facts['meaning']} |")
