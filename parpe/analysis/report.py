"""One self-contained HTML page on a run, and its figures as files."""

import base64
import hashlib
import io
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files
from pathlib import Path

import matplotlib.style

from parpe.analysis import curves, maps, passive, sections, tides, volumes, words
from parpe.analysis.explorer import explorer
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.results import folder, store

# Each part gives some HTML, or pictures. One that does not suit the run gives none, and an empty section is left out.
Part = Callable[[Results], str | Iterable[Picture]]
_SECTIONS: dict[str, tuple[Part, ...]] = {
    "Before the blow-up": (maps.before_the_blow_up,),
    "The internal tide": (tides.conversion_and_flux, tides.surface_height, tides.budgets),
    "The flow": (explorer, sections.maps_and_sections, sections.distance_and_time),
    "Where the water goes": (passive.tracers, passive.floats),
    "Nest against parent": (maps.nest_beside_parent, curves.errors),
    "Points": (curves.at_points,),
    "The sea floor": (maps.depths,),
    "Energy": (curves.energy,),
    "Modes": (curves.modes, words.modes, tides.by_mode),
    "Every field": (maps.every_field, volumes.views, maps.animation),
    "Sizes": (curves.norms, words.sizes),
    "The run": (words.details, curves.timings),
}
_SCRIPTS = ("scrolling.js", "fields.js", "scales.js", "plots.js", "explorer.js")  # joined into one, in this order


def write_report(path: Path, level: float | None = None) -> Path:
    results = Results(path, level)
    folder.clear_figures(results.path)
    with matplotlib.style.context(["default", {"axes.titley": 1.0}]):  # finding a place for each title is slow
        bodies = {heading: "".join(_html(part, results) for part in parts) for heading, parts in _SECTIONS.items()}
    shown = [(heading, body) for heading, body in bodies.items() if body]
    title = escape(f"parpe: {results.summary.get('name', results.path.resolve().name)}")
    style, *scripts = (
        (files("parpe.analysis") / "page" / name).read_text("utf-8") for name in ("report.css", *_SCRIPTS)
    )
    script = "\n".join(scripts)
    page = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f'<meta http-equiv="Content-Security-Policy" content="{_policy(script)}">',
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{style}</style></head><body>',
        f"<h1>{title}</h1>",
        words.opening(results),
        f"<nav>{''.join(f'<a href=#s{number}>{heading}</a>' for number, (heading, _) in enumerate(shown))}</nav>",
        *(f"<h2 id=s{number}>{heading}</h2>\n{body}" for number, (heading, body) in enumerate(shown)),
        f'<script type="module">{script}</script></body></html>\n',
    ]
    store.write_text(results.path / folder.REPORT, "\n".join(page))
    return results.path / folder.REPORT


def _policy(script: str) -> str:
    """Has the browser fetch nothing, and run no script but this."""
    fingerprint = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{fingerprint}'"


def _html(part: Part, results: Results) -> str:
    made = part(results)
    return made if isinstance(made, str) else "".join(_embed(picture, results.path) for picture in made)


def _embed(picture: Picture, run: Path) -> str:
    image, kind = io.BytesIO(), "gif" if isinstance(picture.content, list) else "png"
    if kind == "gif":
        first, *rest = picture.content
        first.save(image, kind, save_all=True, append_images=rest, duration=max(4000 // len(rest), 120), loop=0)
    else:
        picture.content.savefig(image, format=kind)
    folder.write_figure(run, f"{picture.name}.{kind}", image.getvalue())
    source, caption = base64.b64encode(image.getvalue()).decode(), escape(picture.caption)
    tag = f'<img alt="{picture.name}" src="data:image/{kind};base64,{source}">'
    return f'<figure><div class="wide">{tag}</div><figcaption>{caption}</figcaption></figure>\n'
