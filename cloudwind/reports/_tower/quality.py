"""What the tests found on a tower."""

from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from cloudwind.reports._drawing import marks, palette, scales, words
from cloudwind.reports._drawing.bins import Means, TimeBins, spread_out, tally
from cloudwind.reports._drawing.canvas import PLAIN, SMALL, Canvas
from cloudwind.reports._drawing.reader import Array, Nothing
from cloudwind.reports._tower.tower import Tower
from cloudwind.science.flags import FAIL, SUSPECT

_WIND = ("wind_speed", "wind_direction")
_NO_WIND = "The tower has no anemometer or vane."
_LANE_FILLED, _LANE_CELLS = 0.68, 40
_STEADY_SPEED, _SECTOR_DEGREES, _FEWEST_IN_SECTOR, _MOST_PAIRS = 3, 3, 5, 9
_RATIO_EDGES = np.geomspace(0.5, 2, 101)
_DENSITY = LinearSegmentedColormap.from_list("density", ["#e9f1f7", palette.PALE_BLUE, "#4b93c3"])


def flagged_samples(canvas: Canvas, tower: Tower) -> None:
    canvas.heading("Flagged samples")
    if not (names := [name for name in _WIND if name in tower]):
        raise Nothing(_NO_WIND)
    canvas.caption(
        "Every sample of every sensor, by its flag. Where samples share a dot, a failed one always shows. "
        "A value beyond the scale is drawn at its edge."
    )
    keys = {"Not flagged": palette.PALE_BLUE, "Partly suspect": palette.PALE_ORANGE}
    canvas.legend([(n, marks.dot_key(c)) for n, c in (keys | {"Suspect": palette.ORANGE, "Fail": palette.RED}).items()])
    fastest = 20.0
    with suppress(Nothing):
        fastest = 5 * np.ceil((np.flatnonzero(tower.speeds.histogram.any(axis=1))[-1] + 1) / 5)
    lane = np.clip(5 / sum(len(tower.labels(name)) for name in names), 0.8, 1.5)
    panels, bins = canvas.stack([lane * len(tower.labels(n)) for n in names], gap=0.12), TimeBins(tower, 800)
    for panel, name in zip(panels, names, strict=True):
        _lanes(panel, tower, bins, name, fastest if name == "wind_speed" else 360)
        label = words.SPEED if name == "wind_speed" else words.DIRECTION
        panel.set_ylabel(
            label if tower.labels(name)[1:] else label.removeprefix("Wind ").capitalize().replace(" (", "\n(")
        )
    scales.time_axis(panels, tower.span)


def _lanes(panel: Axes, tower: Tower, bins: TimeBins, name: str, top: float) -> None:
    """A lane for each sensor, with one dot for all the samples that would lie on top of each other."""
    labels = tower.labels(name)
    counts = np.zeros((3, len(labels), len(bins), _LANE_CELLS + 1), np.int32)
    for rows in tower.blocks(name):
        values, flags = tower.read(name, rows), tower.flags(name, rows)
        verdict, cell = (flags == SUSPECT) + 2 * (flags == FAIL), np.clip(values, 0, top) / top * _LANE_CELLS + 0.5
        places = verdict, np.arange(len(labels)), bins.index[rows, np.newaxis], cell
        counts += tally(places, counts.shape, ~np.isnan(values))
    fine, suspect, failed = counts
    size, times = marks.dot_size(len(bins)), scales.at(bins.middles)
    for shown, colour, scale in (
        (fine > 0, palette.PALE_BLUE, 0.85),
        ((suspect > 0) & (suspect < fine), palette.PALE_ORANGE, 0.7),
        ((suspect > 0) & (suspect >= fine), palette.ORANGE, 0.85),
        ((failed > 0) & (failed < fine), palette.RED, 0.6),
        ((failed > 0) & (failed >= fine), palette.RED, 0.95),
    ):
        row, time, cell = np.nonzero(shown)
        marks.dots(panel, times[time], row + cell / _LANE_CELLS * _LANE_FILLED, colour, size * scale, rasterized=True)
    lanes = np.arange(len(labels))
    panel.set_yticks(np.add.outer(lanes, [0, _LANE_FILLED]).ravel(), ["0", f"{top:g}"] * len(labels))
    panel.set_ylim(-0.06, len(labels))
    place: dict[str, Any] = {"transform": panel.get_yaxis_transform(), "va": "bottom", "size": SMALL - 0.5, **PLAIN}
    for lane, (label, totals) in enumerate(zip(labels, counts.sum(axis=(2, 3)).T, strict=True)):
        shares = [words.percent(count / max(totals.sum(), 1)) for count in totals[1:]]
        remark = "{} % suspect, {} % failed".format(*shares) if totals.any() else "no data"
        panel.text(0, lane + _LANE_FILLED + 0.02, words.shortened(label, 40), color=palette.INK, weight="bold", **place)
        panel.text(1, lane + _LANE_FILLED + 0.02, remark, color=palette.MUTED, ha="right", **place)


def flag_shares(canvas: Canvas, tower: Tower) -> None:
    canvas.heading("Share of each test")
    if not (names := [name for name in _WIND if name in tower and f"{name}_failed_tests" in tower]):
        raise Nothing("The product has no record of tests.")
    present = [sum((~np.isnan(tower.read(n, rows))).sum(axis=0) for rows in tower.blocks(n))[::-1] for n in names]  # type: ignore[index]
    columns = []
    for verdict, colour in (("failed", palette.RED), ("suspect", palette.ORANGE)):
        counts = [tower.bit_counts(f"{name}_{verdict}_tests") for name in names]
        for test in counts[0]:
            shares = np.concatenate([one[test][::-1] for one in counts]) / np.maximum(np.concatenate(present), 1)
            columns += [(words.sentence(test), colour, shares)] if shares.any() else []
    if not columns:
        raise Nothing("No test failed or suspected any sample.")
    canvas.caption(
        "The per cent of each sensor's samples that a test flagged. Several tests may flag one sample. "
        "Tests that flagged nothing are left out."
    )
    canvas.legend([("Fail", marks.patch_key(palette.RED)), ("Suspect", marks.patch_key(palette.ORANGE))])
    marks.share_table(canvas, [label for name in names for label in tower.labels(name)[::-1]], columns)


def boom_ratios(canvas: Canvas, tower: Tower) -> None:
    canvas.heading("Boom ratios")
    tower.require("wind_speed", "The tower has no anemometer.")
    heights, labels, booms = tower.heights("wind_speed"), tower.labels("wind_speed"), tower.fixed("anemometer_boom")
    pairs = [(a, b) for a, b in combinations(range(len(heights)), 2) if heights[a] == heights[b]]
    if not pairs:
        raise Nothing("No two anemometers share a height, so there is no ratio to show.")
    shown = sorted((pairs[index] for index in spread_out(len(pairs), _MOST_PAIRS)), key=lambda pair: -heights[pair[0]])
    densities, means = _ratios(tower, shown)
    if not densities.any():
        raise Nothing(f"No period has a usable direction and two usable speeds of {_STEADY_SPEED} m s⁻¹ or more.")
    canvas.caption(
        f"One anemometer's speed over another's at the same height, in winds of {_STEADY_SPEED} m s⁻¹ or more. "
        "A dip is the first one's wake, and a peak the second's."
        + f" {len(shown)} of the {len(pairs)} pairs are shown."
        * (len(shown) < len(pairs))
    )
    keys = [
        ("Samples", marks.patch_key(palette.PALE_BLUE)),
        (f"Mean in {_SECTOR_DEGREES}°", marks.line_key(palette.INK)),
    ]
    canvas.legend(
        keys + [("Wind from behind the mast", marks.line_key(palette.ORANGE, ls="--", linewidth=1))] * bool(len(booms))
    )
    columns, sectors = 2 if len(shown) in (2, 4) else 3, np.arange(0, 361, _SECTOR_DEGREES)
    for index, (panel, pair) in enumerate(zip(canvas.grid(len(shown), columns, 1.6, gap=0.45), shown, strict=True)):
        density = np.where(densities[index] > 0, densities[index], np.nan)
        if not marks.note_if_empty(panel, density):
            panel.pcolormesh(sectors, _RATIO_EDGES, density.T, cmap=_DENSITY, norm=PowerNorm(0.5, 0), rasterized=True)
        marks.line(panel, sectors[1:] - _SECTOR_DEGREES / 2, means[:, index], palette.INK)
        for boom in booms[list(pair)] if len(booms) else ():
            panel.axvline((boom + 180) % 360, color=palette.ORANGE, linestyle="--", linewidth=1, clip_on=False)
        marks.title(panel, f"{heights[pair[0]]:g} m", " / ".join(words.shortened(labels[one], 13) for one in pair))
        scales.compass_axis(panel, "x")
        panel.set(yscale="log", ylim=_RATIO_EDGES[[0, -1]], ylabel="" if index % columns else "Ratio of speeds")
        panel.set_yticks([0.5, 0.7, 1, 1.4, 2], ["0.5", "0.7", "1", "1.4", "2"])
        panel.minorticks_off()


def _ratios(tower: Tower, pairs: list[tuple[int, int]]) -> tuple[Array, Array]:
    """Counts by (pair, sector, ratio), and means by (sector, pair)."""
    first, second = np.transpose(pairs)
    vanes = [tower.vane_near(height) for height in tower.heights("wind_speed")[first]]
    counts = np.zeros((len(pairs), 360 // _SECTOR_DEGREES, len(_RATIO_EDGES) + 1), np.int64)
    means = [Means(counts.shape[1]) for _ in pairs]
    for rows in tower.blocks("wind_speed"):
        speeds, directions = tower.good("wind_speed", rows), tower.good("wind_direction", rows)[:, vanes]
        speeds = np.where(speeds >= _STEADY_SPEED, speeds, np.nan)
        ratios = np.where(np.isfinite(directions), speeds[:, first] / speeds[:, second], np.nan)
        sectors = (np.nan_to_num(directions) % 360 // _SECTOR_DEGREES).astype(np.intp)
        counts += tally((np.arange(len(pairs)), sectors, np.digitize(ratios, _RATIO_EDGES)), counts.shape, ratios > 0)
        for index, mean in enumerate(means):
            mean.add(sectors[:, index], ratios[:, [index]])
    return counts[..., 1:-1], np.hstack([np.where(m.counts >= _FEWEST_IN_SECTOR, m.result, np.nan) for m in means])
