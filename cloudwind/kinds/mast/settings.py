"""A mast's keys in a recipe."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cloudwind.kinds.mast.description import describe
from cloudwind.kinds.mast.layouts import LAYOUTS
from cloudwind.kinds.mast.options import Column, Height, Layer, Limits, Link, Outage, Recalibration, Stats
from cloudwind.kinds.settings import Bearing, Factor, Numbers, PositiveDuration, Source
from cloudwind.storage.fingerprint import fingerprint


class MastSource(Source):
    reading_keys: ClassVar[frozenset[str]] = Source.reading_keys | {"layout", "counts_per_unit", "file_duration"}

    format: Literal["nwtc-mat", "nwtc-binary", "tdms", "text", "toa5", "tob1", "tob3"] | None = Field(
        None, description="Recognised from the content unless given"
    )
    layout: Literal["nwtc-m4", "nwtc-m5"] | None = Field(
        None, description="A built-in mast. Without `columns`, it is recognised from the files"
    )
    columns: dict[str, Column] = Field(
        {}, description="The channels, by column name or number from 1. With a `layout`, changes and additions"
    )
    rate: float | None = Field(None, ge=0.1, le=1000, description="Samples per second. A layout has 20")
    file_duration: PositiveDuration | None = Field(
        None, description="The time that each file covers, if its samples have no stamps"
    )
    missing_values: Numbers = Field((-99999, -9999, -7999, -6999, -999), description="The logger's bad-value markers")
    counts_per_unit: Literal["nwtc-m5"] | dict[str, Factor] | None = Field(
        None, description="Scale factors of NWTC binary files, by channel pattern; `nwtc-m5` borrows that mast's"
    )
    x_bearing: Bearing | dict[Height, Bearing] | None = Field(
        None, description="The compass bearing toward which the sonics' +x points: one for all, or by height"
    )
    limits: dict[str, Limits] = Field({}, description="By channel; `*` is a wildcard, and later entries win")
    links: tuple[Link, ...] = Field((), description="How codes cascade, besides a layout's links and within a sonic")
    layers: tuple[Layer, ...] | None = Field(
        None, description="For shear, veer and stability. By default a layout's, or neighbouring heights and the whole"
    )
    outages: tuple[Outage, ...] = Field((), description="When channels are known to be bad")
    recalibrations: tuple[Recalibration, ...] = Field((), description="When channels had the wrong calibration")
    stats: Stats = Field(Stats(), description="Thresholds and methods")

    @model_validator(mode="after")
    def _is_a_mast(self) -> Self:
        if self.layout or self.columns:
            describe(self, LAYOUTS.get(self.layout or ""))
        return self

    def reading_fingerprint(self) -> str:
        """Heights apply in processing, so a wrong one can be mended without the files."""
        reading: dict[str, Any] = {key: value for key, value in self.stated().items() if key in self.reading_keys}
        columns = {
            key: {name: value for name, value in column.items() if name not in ("height", "base")}
            for key, column in reading.pop("columns", {}).items()
        }
        return fingerprint(reading, sorted((key, column) for key, column in columns.items() if column))
