"""The content of `scenario.toml`."""

from datetime import date, timedelta
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dockprice.base.problems import InputError, Problem


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def changed(self, **changes: object) -> Self:
        """A checked copy. A change to None is no change."""
        try:
            return self.model_validate(
                dict(self) | {name: to for name, to in changes.items() if to is not None}
            )
        except ValidationError as error:
            faults = [
                (".".join(map(str, fault["loc"])), fault["input"], fault["msg"].lower())
                for fault in error.errors()
            ]
            raise InputError(
                Problem(f"{name} is {found!r}: {why}", code="bad-setting") for name, found, why in faults
            ) from None


class Economics(_Section):
    """Sums of money left as None follow the catalogue's own costs, so that no default has a currency."""

    holding_rate: float = Field(
        default=0.25, ge=0, description="Cost of a year in stock, as a part of the unit cost"
    )
    lost_sale_penalty: float = Field(default=1.0, ge=0, description="Cost of a lost sale, in margins")
    remote_shipping_cost: float | None = Field(
        default=None, ge=0, description="Extra cost of a unit shipped from a node that is not preferred"
    )
    freight_rate: float | None = Field(default=None, ge=0, description="Cost per unit of weight and km")
    large_order_saving: float | None = Field(
        default=None, gt=0, description="Saving for a unit that moves the whole of the smallest large order"
    )
    km_per_day: float = Field(default=700.0, gt=0, description="Speed on lanes derived from coordinates")


class Buying(_Section):
    service_level: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Chance of covering demand; if absent, each product's newsvendor ratio",
    )
    elastic: bool = Field(default=False, description="Whether capacity costs also change how much is bought")
    ahead_weeks: int = Field(
        default=0, ge=0, le=52, description="How many weeks early a product may be bought"
    )
    bridge: bool = Field(
        default=False, description="Whether a faster, dearer vendor may cover a gap in stock"
    )
    min_split: int = Field(
        default=10, ge=0, description="Fewer units are not split off to another node for a trivial saving"
    )
    shared_lead_times: bool = Field(
        default=True, description="Whether a vendor's orders of one day to one node come on one truck"
    )
    split_large_orders: bool = Field(
        default=False, description="Whether capacity costs move a large order little by little, and not whole"
    )
    large_order_units: float | None = Field(
        default=None, gt=0, description="The size from which an order is large"
    )


class SearchOptions(_Section):
    """How to search. What is left as None is chosen from the scenario."""

    method: Literal["newton", "bfgs"] = Field(default="newton", description="How the next costs are chosen")
    iterations: int | None = Field(default=None, ge=1, description="Most simulations to try costs with")
    sample: float | None = Field(default=None, gt=0, le=1, description="Part of the catalogue to search on")
    target_error: float | None = Field(
        default=None, gt=0, lt=1, description="Relative standard error of a dock-week"
    )
    max_cost: float | None = Field(default=None, gt=0, description="Cap on the size of a cost")
    first_step: float | None = Field(default=None, gt=0, description="Size of the first change in a cost")
    trade_off: bool = Field(default=False, description="Also search under several lower caps, and compare")
    max_availability_loss: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="Promote the best adherence that loses at most this part of availability",
    )
    ceiling_chance: float | None = Field(
        default=None,
        ge=0.5,
        lt=1,
        description="Chance with which each ceiling should hold; if absent, it holds on average",
    )
    deadline: float | None = Field(
        default=None, gt=0, description="Seconds after which the best so far is promoted"
    )


class Settings(_Section):
    format_version: Literal[1] = 1
    start: date = Field(description="The first day of the first week")
    weeks: int = Field(default=5, ge=1, le=156, description="Length of the horizon")
    seed: int = Field(default=0, ge=0, lt=2**63, description="Seed of all random draws")
    trials: int | None = Field(default=None, ge=1, le=1_000_000, description="Trials of each product")
    economics: Economics = Economics()
    buying: Buying = Buying()
    search: SearchOptions = SearchOptions()

    @property
    def days(self) -> int:
        return 7 * self.weeks

    @property
    def week_starts(self) -> list[date]:
        return [self.start + timedelta(weeks=week) for week in range(self.weeks)]
