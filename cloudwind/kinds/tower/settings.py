"""A tower's keys in a recipe."""

from typing import Annotated, Literal

from pydantic import Field

from cloudwind.kinds.settings import Duration, Numbers, Source
from cloudwind.kinds.tower.qc_settings import Exclusion, QcSettings


class TowerSource(Source):
    format: Literal["tall-tower"] | None = Field(None, description="Recognised from the content unless given")
    missing_values: Numbers | None = Field(
        None,
        description="Values that mean missing. By default the usual logger codes, where they are impossible",
    )
    sampling: Annotated[Duration, Field(gt=0)] | None = Field(
        None, description="Which of a tower's samplings becomes `qc`. By default the finest"
    )
    qc: QcSettings = Field(QcSettings(), description="The tests and their thresholds")
    exclusions: tuple[Exclusion, ...] = Field((), description="What a person knows to be bad")
