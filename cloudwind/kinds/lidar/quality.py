"""The quality flag of a retrieved wind, and the tests behind it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloudwind.kinds.lidar.settings import LidarSource
from cloudwind.science.flags import FAIL, MISSING, PASS, SUSPECT
from cloudwind.science.wind import horizontal_speed

_NO_WIND = ("too_few_beams", "poor_geometry")
_FAILING = ("weak_signal", "large_w")
# One of these makes a wind suspect, and two fail it.
_DOUBTING = ("large_residual", "low_correlation", "small_beam_share", "large_error")
TESTS = (*_NO_WIND, *_FAILING, *_DOUBTING)


def judge(
    winds: Mapping[str, NDArray[Any]], beams: int, threshold: float | None, source: LidarSource
) -> dict[str, NDArray[Any]]:
    limits, used, found = source.qc, winds["nbeams_used"], np.isfinite(winds["u"])
    weakest = threshold if limits.min_mean_snr is None else limits.min_mean_snr
    errors = [horizontal_speed(winds[f"u_{family}"], winds[f"v_{family}"]) for family in ("error", "error_fit")]
    fired = {
        "too_few_beams": used < source.vad.min_beams,
        "poor_geometry": ~found & (used >= source.vad.min_beams),
        "weak_signal": found & (winds["mean_snr"] < (-np.inf if weakest is None else weakest)),
        "large_w": np.abs(winds["w"]) > limits.max_w,
        "large_residual": winds["residual"] > limits.max_residual,
        "low_correlation": winds["correlation"] < limits.min_correlation,
        "small_beam_share": found & (used < limits.min_beam_share * beams),
        "large_error": np.fmax(*errors) > limits.max_error,
    }
    stack = np.array([fired[name] for name in TESTS])
    doubts = stack[-len(_DOUBTING) :].sum(0, np.int8)
    failed = stack[len(_NO_WIND) : -len(_DOUBTING)].any(0) | (doubts > 1)
    flag = np.full(found.shape, PASS, np.int8)
    flag[doubts > 0], flag[failed], flag[~found] = SUSPECT, FAIL, MISSING
    bits = (stack << np.arange(len(TESTS), dtype=np.uint16)[:, np.newaxis, np.newaxis]).sum(0, np.uint16)
    return {"wind_speed_flag": flag, "wind_speed_tests": bits}
