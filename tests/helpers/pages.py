"""A report, made as the command makes it and read without a browser. Warnings, unmarked clipping and crowded labels fail."""

import html.parser
import itertools
import warnings
from unittest import mock

from parpe.analysis import report
from parpe.cli import main


def assert_bars_are_pointed_where_they_clip(picture):
    for axes in getattr(picture.content, "axes", ()):
        for shading in (each for each in axes.collections if each.colorbar):
            if hasattr(shading, "levels"):
                least, greatest, low, high = shading.zmin, shading.zmax, *shading.levels[[0, -1]]
            else:
                least, greatest, low, high = shading.get_array().min(), shading.get_array().max(), *shading.get_clim()
            pointed = [shading.colorbar.extend in (end, "both") for end in ("min", "max")]
            assert pointed == [bool(least < low), bool(greatest > high)], (picture.name, axes.get_title())


def assert_labels_stand_apart(picture):
    """Those along x, once the figure is drawn."""
    for axes in (each for each in getattr(picture.content, "axes", ()) if each.name != "3d"):
        low, high = axes.get_xlim()
        shown = [each for each in axes.get_xticklabels() if each.get_text() and low <= each.get_position()[0] <= high]
        boxes = [each.get_window_extent() for each in shown]
        assert all(left.x1 + 2 < right.x0 for left, right in itertools.pairwise(boxes)), (picture.name, shown)


def _checked(picture, run, embed=report._embed):
    assert_bars_are_pointed_where_they_clip(picture)
    embedded = embed(picture, run)
    assert_labels_stand_apart(picture)
    return embedded


class Page(html.parser.HTMLParser):
    def __init__(self, folder, *options):
        super().__init__()
        self.folder, self.tags, self.images, self.text = folder, [], {}, ""
        with warnings.catch_warnings(), mock.patch.object(report, "_embed", _checked):
            warnings.simplefilter("error", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            assert main(["report", str(folder), *options]) == 0
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        if tag == "img":
            self.images[dict(attrs)["alt"]] = dict(attrs)["src"]

    def handle_data(self, data):
        self.text += data
