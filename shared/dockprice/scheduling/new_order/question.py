"""What is asked about a new order, and what is answered."""

from datetime import date
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

_Name = Annotated[str, Field(max_length=5_000)]
_Amount = Annotated[float, Field(ge=0, le=1e12)]


class NewOrder(BaseModel):
    """It needs an amount in each measure that its dock limits, in the limits' own units."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    dock: _Name
    vendor: _Name | None = None
    category: _Name | None = None
    units: _Amount | None = None
    cases: _Amount | None = None
    pallets: _Amount | None = None
    weight: _Amount | None = None
    volume: _Amount | None = None
    hours: _Amount | None = None
    earliest: date | None = Field(default=None, description="By default, today")
    latest: date | None = Field(default=None, description="By default, the window has four weeks")


class BestDay(BaseModel):
    day: date
    chance_without: float = Field(description="That a limit which counts the order is over on this day")
    chance_with: float = Field(description="The same, if the order is booked for this day")
    extra_overload: dict[str, float] = Field(description="Expected, by measure, on whichever day it comes")
    extra_cost: float | None = Field(description="Expected, of overtime and waiting, if limits have prices")
    has_limit: bool = Field(description="False if no limit counts the order on this day")


class BestDays(BaseModel):
    days: list[BestDay] = Field(description="The open days, the best first")
    scheduled_on: date = Field(description="The day that the schedule took as today")
    known_until: date = Field(description="No later day is offered")
    vendor: str | None = Field(description="As the schedule spells it. An unknown one is like any other")
    limits_on: list[str] = Field(description="What the limits that count this order are on")
