"""The instruments in a recipe, and what their models imply."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from cloudwind.kinds.settings import Bearing, Settings, nearest
from cloudwind.science.spectral_correction import Sensor, Tube


class _Model(NamedTuple):
    path_length: float
    time_constant: float = 0
    closed: bool = False


# Nominal figures. A sounding takes a few milliseconds and has no memory, so a sonic has no time constant.
SONICS = {
    "csat3": _Model(0.115),
    "csat3b": _Model(0.115),
    "irgason": _Model(0.115),
    "windmaster": _Model(0.145),
    "windmaster-pro": _Model(0.145),
    "r2": _Model(0.145),
    "r3-50": _Model(0.145),
    "r3-100": _Model(0.145),
    "hs-50": _Model(0.145),
    "hs-100": _Model(0.145),
    "usa-1": _Model(0.175),
    "usonic-3": _Model(0.175),
    "81000": _Model(0.15),
}
ANALYSERS = {
    "li-7500": _Model(0.125, 0.1),
    "li-7500a": _Model(0.125, 0.1),
    "li-7500rs": _Model(0.125, 0.1),
    "li-7500ds": _Model(0.125, 0.1),
    "li-7200": _Model(0.125, 0.1, closed=True),
    "li-7200rs": _Model(0.125, 0.1, closed=True),
    "ec150": _Model(0.154, 0.05),
    "irgason": _Model(0.154, 0.05),
}


def known_model(name: str, models: Mapping[str, Any]) -> str | None:
    plain = re.sub(r"[\W_]", "", name.lower())
    return next((model for model in models if model.replace("-", "") == plain), None)


def _one_of(models: Mapping[str, Any]) -> AfterValidator:
    def check(name: str) -> str:
        if model := known_model(name, models):
            return model
        raise ValueError(f"'{name}' is no known model; {nearest(name.lower(), models)} Or give `path_length` instead")

    return AfterValidator(check)


def in_units(units: str) -> WrapValidator:
    """Names the units where a number is out of bounds, since other units are the likely cause."""

    def check(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given)
        except ValidationError as error:
            detail = error.errors()[0]
            if not detail["type"].startswith(("greater_than", "less_than")):
                raise
            raise ValueError(f"{detail['msg'].removeprefix('Input ')} {units}, not {given}") from None

    return WrapValidator(check)


Offset = Annotated[float, Field(ge=-5, le=5), in_units("m")]


class Diagnostic(Settings):
    mask: int | None = Field(None, gt=0, lt=2**53, description="The bits that matter. By default all")
    good: int = Field(0, ge=0, lt=2**53, description="What those bits are for a good sample")


class Instrument(Settings):
    path_length: Annotated[float, Field(gt=0, le=2), in_units("m")] | None = Field(
        None, description="In m. By default the model's"
    )
    time_constant: Annotated[float, Field(ge=0, le=10), in_units("s")] | None = Field(
        None, description="In s. By default the model's, or 0"
    )
    diagnostic: Diagnostic | None = Field(None, description="What its diagnostic column means. Unused unless given")

    def updated(self, other: Self | None) -> Self:
        """With whatever the other states."""
        return self.model_copy(update={key: value for key, value in other or () if value is not None})

    def _sensor(self, model: _Model | None, separation: float = 0, tube: Tube | None = None) -> Sensor | None:
        path_length = self.path_length or (model.path_length if model else None)
        lag = self.time_constant if self.time_constant is not None else model.time_constant if model else 0
        return Sensor(path_length, lag, separation, tube) if path_length else None


class Anemometer(Instrument):
    model: Annotated[str, _one_of(SONICS)] | None = Field(None, description=f"One of {', '.join(SONICS)}")
    height: Annotated[float, Field(gt=0, le=1000), in_units("m")] | None = Field(
        None, description="Above the ground, in m"
    )
    canopy_height: float | None = Field(None, ge=0, description="The vegetation's, in m")
    displacement_height: float | None = Field(None, ge=0, description="In m. By default 0.67 of `canopy_height`")
    x_bearing: Bearing | None = Field(None, description="The compass bearing toward which +u points")

    @property
    def effective_height(self) -> float:
        """Above the displacement height. NaN if that is unknown, or the sonic stands below it."""
        displacement = self.displacement_height
        above = (self.height or math.nan) - (0.67 * (self.canopy_height or 0) if displacement is None else displacement)
        return above if above > 0 else math.nan

    @property
    def sensor(self) -> Sensor | None:
        return self._sensor(SONICS.get(self.model or ""))


class Analyser(Instrument):
    model: Annotated[str, _one_of(ANALYSERS)] | None = Field(None, description=f"One of {', '.join(ANALYSERS)}")
    north: Offset | None = Field(None, description="How far north of the sonic it samples, in m")
    east: Offset | None = Field(None, description="How far east of it, in m")
    up: Offset | None = Field(None, description="How far above it, in m")
    tube_length: Annotated[float, Field(gt=0, le=500), in_units("m")] | None = Field(
        None, description="Of a closed path's intake, in m"
    )
    tube_diameter: Annotated[float, Field(gt=0, le=0.1), in_units("m")] | None = Field(None, description="Inside, in m")
    flow_rate: float | None = Field(None, gt=0, description="Through the tube, in litres a minute")

    @model_validator(mode="after")
    def _near_enough(self) -> Self:
        if self.separation > 5:
            raise ValueError("the analyser is over 5 m from the sonic; give `north`, `east` and `up` in m")
        return self

    @property
    def separation(self) -> float:
        return math.hypot(self.north or 0, self.east or 0, self.up or 0)

    @property
    def is_closed(self) -> bool:
        return bool(self.tube_length or (self.model and ANALYSERS[self.model].closed))

    @property
    def sensor(self) -> Sensor | None:
        tube = None
        if self.tube_length and self.tube_diameter and self.flow_rate:
            tube = Tube(self.tube_length, self.tube_diameter, self.flow_rate / 60_000)
        elif self.is_closed:
            return None
        return self._sensor(ANALYSERS.get(self.model or ""), self.separation, tube)
