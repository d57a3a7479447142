"""Say how a figure that has just been drawn differs from the one that a notebook stores.

Texts and styles must be equal, and plotted numbers equal to about a pixel. The pictures are
compared too, since a summary cannot know every way to restyle a figure.
"""

from __future__ import annotations

import base64
import io
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from gpbook.site.notebook import figure_summary

TAG = "loose-figure"
_TOLERANCE = 0.002  # of an axis, for every point
_LOOSE_TOLERANCE = 0.25  # of an axis, for the mean of a series
_LOOSE_FACTOR = 10  # by which the limits of a loose axis may move
_SHIFT = 2  # pixels by which rounding may move a letter or a line
_SHADES = 64  # of 255, by which palettes and antialiasing may change a pixel
_STRAY_PIXELS = 10
_NUMBER = re.compile(r"[-+−]?\d+(?:[.,]\d+)*(?:e[-+−]?\d+)?")


def differences(stored: Iterable[Any], new: Iterable[Any], tags: Sequence[str]) -> list[str]:
    """One sentence for each difference between the figures in two lists of a cell's outputs."""
    before, after = _figures(stored), _figures(new)
    found = [f"figure {name!r} is stored, but no longer drawn" for name in before - after.keys()]
    for name, output in after.items():
        if name in before:
            found += [f"figure {name!r}: {text}" for text in _compare(before[name], output, tags)]
        else:
            found.append(f"figure {name!r} is drawn, but not stored")
    if not before and not after and any(tag.startswith(TAG) for tag in tags):
        found.append(f"the cell has the tag {TAG}, but shows no figure")
    return found


def _figures(outputs: Iterable[Any]) -> dict[str, Any]:
    return {o["metadata"]["figure"]: o for o in outputs if "figure" in o.get("metadata", {})}


def _compare(stored: Any, new: Any, tags: Sequence[str]) -> list[str]:
    pictures = [base64.b64decode(output["data"]["image/png"]) for output in (stored, new)]
    b = figure_summary.unpack(new["metadata"]["plotted"])
    try:
        a = figure_summary.unpack(stored["metadata"]["plotted"])
    except (KeyError, ValueError, zlib.error):
        a = {}
    if a.get("format") != b["format"]:
        return ["it was stored without a readable summary of what it plots"]
    if a["picture"] != figure_summary.digest(pictures[0]):
        return ["the stored picture is not the one that its summary describes"]
    if len(a["panels"]) != len(b["panels"]):
        return [f"it had {len(a['panels'])} panel(s), and now has {len(b['panels'])}"]
    try:
        loose = _loose_axes(tags, len(b["panels"]))
    except ValueError as error:
        return [str(error)]

    found = [*_changed("the size in inches", a["inches"], b["inches"])]
    found += _changed_texts("the text", a["texts"], b["texts"], any(loose))
    old_alt, new_alt = ([output["metadata"]["image/png"]["alt"]] for output in (stored, new))
    found += _changed_texts("the alt text", old_alt, new_alt, any(loose))
    for k, (old, now) in enumerate(zip(a["panels"], b["panels"], strict=True)):
        found += [f"panel {k + 1}, {text}" for text in _compare_panels(old, now, loose[k])]
    # Another version of matplotlib or FreeType sets text differently.
    if not found and not any(loose) and a["matplotlib"] == b["matplotlib"]:
        found += _compare_pictures(*pictures)
    return found


def _loose_axes(tags: Sequence[str], panels: int) -> list[set[str]]:
    """For each panel, the coordinates that the tags loosen."""
    loose: list[set[str]] = [set() for _ in range(panels)]
    for tag in (tag for tag in tags if tag.startswith(TAG)):
        match = re.fullmatch(rf"{TAG}(?::(?=.)([1-9]\d*)?([xy])?)?", tag)
        if not match or int(match[1] or 0) > panels:
            raise ValueError(
                f"the tag {tag!r} should be {TAG}, or add a panel from 1 to {panels}, an axis or "
                f"both, as in {TAG}:1, {TAG}:y and {TAG}:1y"
            )
        for panel in [loose[int(match[1]) - 1]] if match[1] else loose:
            panel.update([match[2]] if match[2] else ["x", "y", "colour"])
    return loose


def _changed(what: str, old: Any, new: Any) -> Iterator[str]:
    if old != new:
        yield f"{what} was {old!r}, and is now {new!r}"


def _changed_texts(what: str, old: list[str], new: list[str], loose: bool) -> Iterator[str]:
    def wording(texts: list[str]) -> list[str]:
        return [_NUMBER.sub("#", text) if loose else text for text in texts]

    if wording(old) != wording(new):
        gone, come = [t for t in old if t not in new], [t for t in new if t not in old]
        shown = (gone, come) if gone or come else (old, new)
        was, now = (", ".join(map(repr, texts)) or "absent" for texts in shown)
        yield f"{what} was {was}, and is now {now}"


def _compare_panels(a: Any, b: Any, loose: set[str]) -> Iterator[str]:
    yield from _changed_texts("the text", a["texts"], b["texts"], bool(loose))
    for axis in "xy":
        yield from _compare_axes(f"the {axis} axis", a[axis], b[axis], axis in loose)
    if len(a["series"]) != len(b["series"]):
        yield f"there were {len(a['series'])} series, and there are now {len(b['series'])}"
        return
    views = {axis: _view(a[axis], b[axis]) for axis in "xy"} | {"colour": (0.0, 1.0)}
    for number, (old, new) in enumerate(zip(a["series"], b["series"], strict=True), 1):
        name = " ".join(filter(None, [old["kind"], old["label"] and repr(old["label"])]))
        found = _compare_series(old, new, loose, views)
        yield from (f"series {number} ({name}): {text}" for text in found)


def _compare_axes(name: str, a: Any, b: Any, loose: bool) -> Iterator[str]:
    yield from _changed_texts(f"the label of {name}", [a["label"]], [b["label"]], loose)
    yield from _changed_texts(f"a tick of {name}", a["ticks"], b["ticks"], loose)
    yield from _changed(f"the scale of {name}", a["scale"], b["scale"])
    if a["scale"] != b["scale"]:
        return
    start, end = _view(a, b)
    length = min(1, abs(end - start))
    if not loose:
        allowed = _TOLERANCE * length
    elif a["scale"] == "log":
        allowed = np.log(_LOOSE_FACTOR) / np.ptp(np.log(a["limits"])) + _LOOSE_TOLERANCE * length
    else:
        allowed = _LOOSE_FACTOR * length
    if max(abs(start), abs(end - 1)) > allowed or end < start:
        was, now = ("from {:.6g} to {:.6g}".format(*axis["limits"]) for axis in (a, b))
        yield f"{name} ran {was}, and now runs {now}"


def _view(stored: Any, new: Any) -> tuple[float, float]:
    """The ends of the new axis, as fractions of the stored one."""
    limits = np.array([stored["limits"], new["limits"]])
    (low, high), ends = np.log(limits) if stored["scale"] == new["scale"] == "log" else limits
    start, end = (ends - low) / (high - low)
    return start, end


def _compare_series(
    a: Any, b: Any, loose: set[str], views: dict[str, tuple[float, float]]
) -> Iterator[str]:
    yield from _changed("its kind", a["kind"], b["kind"])
    yield from _changed_texts("its label", [a["label"]], [b["label"]], bool(loose))
    for key in sorted(a["style"].keys() | b["style"].keys()):
        yield from _changed(f"its {key}", a["style"].get(key), b["style"].get(key))
    for key in ("x", "y", "colour"):
        old, new = (
            figure_summary.fractions(a.get(key, [])),
            figure_summary.fractions(b.get(key, [])),
        )
        if key in loose:
            old, new = old[~np.isnan(old)], new[~np.isnan(new)]
            # Noise may leave no point in a series that has only a few, such as outliers.
            if old.size and new.size:
                # Timings on a slower machine keep their place in the panel. Noise keeps its mean
                # value, while its extremes move the axis.
                start, end = views[key]
                places = np.array([new.mean(), start + new.mean() * (end - start)])
                moved = np.abs(places - old.mean()).min()
                if moved > _LOOSE_TOLERANCE:
                    yield f"its mean {key} moved by {moved:.0%} of the axis"
            elif max(old.size, new.size) > 10:
                yield f"it had {old.size} points, and now has {new.size}"
                return
        elif old.size != new.size:
            yield f"it had {old.size} points, and now has {new.size}"
            return
        else:
            # On a logarithmic axis, a point that lacks one coordinate loses the other as well.
            gaps = np.isnan(old) != np.isnan(new)
            moved = np.nan_to_num(np.abs(new - old)).max(initial=0)
            if gaps.any() and not loose:
                yield f"{gaps.sum()} value(s) of {key} appeared or went missing"
            elif moved > _TOLERANCE:
                yield f"{key} moved by up to {moved:.2%} of the axis"


def _compare_pictures(stored: bytes, new: bytes) -> Iterator[str]:
    """Each pixel must have its like close by in the other picture."""
    if stored == new:
        return
    images = [Image.open(io.BytesIO(png)).convert("RGB") for png in (stored, new)]
    sizes = np.array([image.size for image in images])
    if np.ptp(sizes, axis=0).max() > _SHIFT:
        yield from _changed("the size in pixels", *(image.size for image in images))
        return
    width, height = sizes.min(axis=0)
    a, b = (np.asarray(image, dtype=np.int16)[:height, :width] for image in images)
    window = (2 * _SHIFT + 1, 2 * _SHIFT + 1, 1)
    stray = np.zeros((height, width), dtype=bool)
    for one, other in ((a, b), (b, a)):
        low, high = ndimage.minimum_filter(other, window), ndimage.maximum_filter(other, window)
        stray |= ((one < low - _SHADES) | (one > high + _SHADES)).any(axis=2)
    if stray.sum() > _STRAY_PIXELS:
        down, across = np.median(np.argwhere(stray), axis=0) / stray.shape
        yield (
            f"it plots the same numbers, but {stray.sum()} pixels look different, around "
            f"{across:.0%} of the way across and {down:.0%} down"
        )
