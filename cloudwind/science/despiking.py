"""Finding spikes in one period of one channel. Each function returns True at the spikes; NaN is never one."""

import numpy as np
from numpy.typing import ArrayLike

from cloudwind.science._arrays import Floats, Mask, in_long_run
from cloudwind.science.turbulence import fluctuations, mean

__all__ = ["interpolate_gaps", "mad_spikes", "sigma_spikes", "vickers_mahrt_spikes"]

_STEPS_PER_WINDOW = 30
_MOST_PASSES = 20
_MAD_OF_A_NORMAL = 0.6745


def interpolate_gaps(values: ArrayLike, gaps: Mask | None = None) -> Floats:
    """Replace the `gaps`, by default every NaN, with straight lines between the samples around them."""
    result = np.array(values, np.float64)
    missing = np.isnan(result)
    gaps = missing if gaps is None else gaps
    if gaps.any() and len(known := np.flatnonzero(~(gaps | missing))):
        wanted = np.flatnonzero(gaps)
        after = np.searchsorted(known, wanted)
        around = known[np.unique(np.clip(np.concatenate([after - 1, after]), 0, len(known) - 1))]
        result[wanted] = np.interp(wanted, around, result[around])
    return result


def sigma_spikes(values: ArrayLike, threshold: float = 3) -> Mask:
    """Samples further from the period's mean than so many standard deviations. Remove any trend first."""
    series = np.asarray(values, np.float64)
    departures = fluctuations(series)
    variance = departures @ departures / max(np.count_nonzero(~np.isnan(series)) - 1, 1)
    return np.abs(departures) > threshold * np.sqrt(variance)


def mad_spikes(values: ArrayLike, threshold: float = 7) -> Mask:
    """Samples over threshold * MAD / 0.6745 from the median (Mauder et al. 2013). None if the MAD is zero."""
    series = np.asarray(values, np.float64)
    present = ~np.isnan(series)
    if not present.any():
        return present
    distance = np.abs(series - np.median(series[present]))
    spread = np.median(distance[present]) / _MAD_OF_A_NORMAL
    return (distance > threshold * spread) & (spread > 0)


def vickers_mahrt_spikes(values: ArrayLike, window: int, threshold: float = 3.5, longest: int = 3) -> Mask:
    """Runs of up to `longest` samples beyond `threshold` standard deviations of a moving `window` of samples.

    Spikes are bridged and the search repeats, with a threshold 0.1 higher each time, until it finds none (Vickers
    and Mahrt 1997). The window moves in steps of a thirtieth of its length, and stays inside the period.
    """
    series = np.asarray(values, np.float64)
    size, step = len(series), max(window // _STEPS_PER_WINDOW, 1)
    steps = -(-size // step)
    padded = np.full(steps * step, np.nan)
    padded[:size] = series - mean(series)
    present, spikes = ~np.isnan(padded), np.zeros(len(padded), bool)
    width = min(max(round(window / step), 1), steps)
    starts = np.clip(np.arange(steps) - width // 2, 0, steps - width)

    def over_windows(by_step: Floats) -> Floats:
        sums = np.concatenate([[0], np.cumsum(by_step)])
        return sums[starts + width] - sums[starts]

    counts = np.maximum(over_windows(present.reshape(steps, step).sum(axis=1)), 1)
    for attempt in range(_MOST_PASSES):
        filled = np.where(present, padded, 0).reshape(steps, step)
        centre = over_windows(filled.sum(axis=1)) / counts
        variance = over_windows(np.einsum("ij,ij->i", filled, filled)) / counts - centre**2
        # The floor keeps rounding in the sums from making spikes of a constant stretch.
        reach = (threshold + 0.1 * attempt) * np.sqrt(np.maximum(variance, 0)) + 1e-9 * np.abs(centre) + 1e-12
        outliers = (np.abs(filled - centre[:, np.newaxis]) > reach[:, np.newaxis]).reshape(-1) & present
        found = outliers & ~in_long_run(outliers, longest + 1)
        if not (found & ~spikes).any():
            break
        spikes |= found
        padded = interpolate_gaps(padded, spikes)
    return spikes[:size]
