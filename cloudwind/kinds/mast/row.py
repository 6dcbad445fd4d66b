"""One period's results, as its stages fill them in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloudwind.science.mast_codes import flags_of

Row = dict[str, NDArray[Any]]


def grade(row: Row, name: str, codes: ArrayLike, values: ArrayLike | None = None) -> None:
    """Set `<name>_codes` and `<name>_flag`. The flag is missing where `values`, by default `row[name]`, are."""
    row[f"{name}_codes"] = np.asarray(codes, np.uint32)
    row[f"{name}_flag"] = flags_of(codes, row[name] if values is None else values)


def inherited(codes: ArrayLike) -> int:
    return int(np.bitwise_or.reduce(np.asarray(codes, np.uint32), axis=None))
