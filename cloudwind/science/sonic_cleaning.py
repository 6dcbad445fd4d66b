"""Preparing a research mast's sonic series (Clifton 2014, sections 5.5.1 and 5.5.7). NaN is a missing sample."""

import numpy as np
from numpy.typing import ArrayLike

from cloudwind.science._arrays import Floats, Indices, Mask
from cloudwind.science.despiking import interpolate_gaps
from cloudwind.science.turbulence import mean

__all__ = ["fill_series", "nearest_samples", "percentile_spikes"]


def percentile_spikes(series: ArrayLike, percentile: float = 1) -> Mask:
    """Samples whose two neighbouring differences lie strictly beyond opposite percentiles of all differences."""
    steps = np.diff(np.asarray(series, np.float64))
    spikes = np.zeros(np.shape(series), bool)
    ordered = np.sort(steps)[: np.count_nonzero(~np.isnan(steps))]
    if len(ordered) > 1:
        # MATLAB's percentiles. Sorting is quicker than the selection that np.percentile makes.
        ranks = np.array([percentile, 100 - percentile]) / 100 * len(ordered) - 0.5
        low, high = np.interp(ranks, np.arange(len(ordered)), ordered)
        rises, falls = steps > max(high, 0), steps < min(low, 0)
        spikes[1:-1] = (rises[:-1] & falls[1:]) | (falls[:-1] & rises[1:])
    return spikes


def nearest_samples(seconds: ArrayLike, rate: float, size: int) -> Indices:
    """For each of `size` even steps, the index of the sample within half a step of it, or -1.

    `seconds` count from the period's start. The steps take the samples' own phase, and no sample serves twice.
    """
    position = np.asarray(seconds, np.float64) * rate
    chosen = np.full(size, -1, np.intp)
    if not len(position):
        return chosen
    some = position[:: max(len(position) // 500, 1)]
    position = position - np.angle(np.exp(2j * np.pi * some).sum()) / (2 * np.pi)
    slots = np.rint(position).astype(np.intp)
    # Of rivals for a step, the nearest is written last.
    order = np.arange(len(slots)) if (np.diff(slots) > 0).all() else np.argsort(-abs(position - slots), kind="stable")
    if slots.min() > 0 and slots.max() >= size:
        slots -= 1
    order = order[(slots[order] >= 0) & (slots[order] < size)]
    chosen[slots[order]] = order
    return chosen


def fill_series(series: ArrayLike) -> Floats:
    """Bridge an even series' gaps with straight lines, and pad its ends with its mean."""
    values = np.array(series, np.float64)
    present = np.flatnonzero(~np.isnan(values))
    if 0 < len(present) < len(values):
        inner = slice(present[0], present[-1] + 1)
        values[inner] = interpolate_gaps(values[inner])
        values[: inner.start] = values[inner.stop :] = mean(values[inner])
    return values
