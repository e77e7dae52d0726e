"""The tables of a scenario. The notes are what the template workbook shows on each column."""

from dataclasses import replace

from dockprice.receiving.shifts import EARLIEST, LATEST
from dockprice.scenario.distributions import MAX_LEAD_DAYS
from dockprice.scenario.limits import LimitPrices
from dockprice.tables import Column, Quantiles, TableSpec
from dockprice.tables.measures import PERIODS

OPTIONAL = (
    "lanes",
    "inventory",
    "open_orders",
    "demand_shares",
    "lead_times",
    "closures",
    "arrival_corrections",
    "delivery_shifts",
    "freight_draws",
)
# An earlier release ignored columns of these names, so a scenario may hold anything in them. A cell that
# cannot be read is a warning, and is taken as empty. What needs the cell then says that it is missing.
LENIENT_COLUMNS = {
    "nodes": ("open_days", "group"),
    "vendors": (
        "min_order_value",
        "delivery_days",
        "follows_costs",
        "accepts_changes",
        "notice_days",
        "email",
    ),
    "capacity": LimitPrices._fields,
    "products": (
        *("category", "units_per_pallet", "volume", "receive_minutes", "shelf_life_days"),
        *("lead_time_days", "min_delivery"),
    ),
}


def _number(name: str, note: str, *synonyms: str) -> Column:
    return Column(name, "number", minimum=0, synonyms=synonyms, note=note)


def _optional(column: Column, default: float | None = None) -> Column:
    return replace(column, required=False, default=default)


def _days(name: str, note: str, *synonyms: str) -> Column:
    return replace(_number(name, note, *synonyms), maximum=MAX_LEAD_DAYS, unit="days")


def _part(name: str, note: str, *synonyms: str) -> Column:
    return replace(_number(name, note, *synonyms), maximum=1, unit="part")


def _units(name: str, note: str, *synonyms: str) -> Column:
    return replace(_number(name, note, *synonyms), unit="units")


def _whole(column: Column, minimum: float | None = 0, rounded: bool = False) -> Column:
    return replace(column, kind="integer", minimum=minimum, rounded=rounded)


_YES_OR_NO = {"yes": ("y", "true", "1"), "no": ("n", "false", "0")}
_PRODUCT = Column("product", note="A product from the products table.")
_VENDOR = Column("vendor", note="A vendor from the vendors table.")
_NODE = Column("node", note="A node from the nodes table.")
_WEEK = Column("week", "date", False, note="Any date in the week. Empty: every week with no row of its own.")
_PLACE = (
    Column("latitude", "number", False, minimum=-90, maximum=90, note="Degrees north."),
    Column("longitude", "number", False, minimum=-180, maximum=180, note="Degrees east."),
)
_FREIGHT = (
    _optional(_number("cost_per_unit", "Freight for each unit.", "freight per unit", "cost / unit"), 0),
    _optional(
        _number("cost_per_weight", "Freight for each unit of weight.", "cost per kg", "cost per lb"), 0
    ),
)

_NODES = TableSpec(
    "nodes",
    (
        Column("node", synonyms=("name",), note="The node's name."),
        Column(
            "kind",
            "keyword",
            synonyms=("type", "node kind", "node type", "site type", "location type"),
            keywords={
                "cross_dock": ("x dock", "xd", "cross docking"),
                "storage": ("reserve", "reserve storage"),
                "warehouse": ("wh", "fc", "fulfilment centre", "fulfillment center"),
            },
            note="A cross dock passes stock on, storage holds the surplus, a warehouse serves customers.",
        ),
        *_PLACE,
        _optional(_days("processing_days", "From dock to shelf.", "processing", "processing time"), 0),
        Column(
            "open_days",
            required=False,
            synonyms=("receiving days",),
            note="Such as Mon-Fri or Mon,Wed,Sat. Empty: every day, or Mon-Fri if it has daily limits.",
        ),
        Column(
            "group",
            required=False,
            note="A name for sites that share a crew, which the capacity table may use as a node.",
        ),
    ),
    note="Every site that receives or holds stock.",
)
_REGIONS = TableSpec(
    "regions",
    (
        Column("region", synonyms=("name",), note="The region's name."),
        Column(
            "preferred_node",
            synonyms=("preferred warehouse", "preferred site", "home node", "node", "warehouse"),
            note="The warehouse that serves the region when it has stock.",
        ),
        _part("demand_share", "The region's part of all demand. The shares add up to 1.", "share"),
        *(replace(column, note=f"{column.note} Empty: the preferred node's.") for column in _PLACE),
    ),
    note="Where customers are.",
)
# Defaults come later here, once a product's rows have filled each other's empty cells.
_PRODUCTS = TableSpec(
    "products",
    (
        Column("product", note="The product's code. A second row names another vendor of it."),
        _VENDOR,
        replace(
            _number(
                "price",
                "What a customer pays.",
                "selling price",
                "sale price",
                "retail price",
                "unit price",
                "price per unit",
            ),
            may_be_empty=True,
        ),
        replace(
            _number(
                "unit_cost",
                "What this vendor charges.",
                "cost",
                "cost price",
                "purchase price",
                "cost per unit",
            ),
            may_be_empty=True,
        ),
        _optional(_number("weight", "Of one unit, in the unit of cost_per_weight. Empty: 1.", "unit weight")),
        _optional(
            _whole(
                _units(
                    "case_pack", "Orders are multiples of it. Empty: 1.", "pack size", "case size", "pack"
                ),
                1,
            )
        ),
        _optional(_units("min_order", "The smallest order.", "moq", "minimum order", "min order qty")),
        _optional(
            _units("max_order", "The largest order. Empty: no limit.", "maximum order", "max order qty")
        ),
        _optional(
            _whole(_days("review_days", "Days between orders. Empty: 7.", "review period", "review"), 1)
        ),
        _optional(_whole(_days("first_review_day", "Days from the start to the first order. Empty: 0."))),
        Column(
            "service_level",
            "number",
            False,
            above=0,
            below=1,
            unit="part",
            note="The chance of covering demand. Empty: the scenario's.",
        ),
        Column(
            "category",
            required=False,
            synonyms=("product category",),
            note="Such as chilled. A limit may count one category only.",
        ),
        replace(
            _optional(
                _number("units_per_pallet", "Needed for a limit in pallets.", "pallet quantity", "pallet qty")
            ),
            minimum=None,
            above=0,
        ),
        _optional(_number("volume", "Of one unit. Needed for a limit on volume.", "unit volume")),
        replace(
            _optional(_number("receive_minutes", "To receive one unit. Needed for a limit in hours.")),
            unit="minutes",
        ),
        replace(
            _optional(
                _number("shelf_life_days", "It is never bought so early that it would expire.", "shelf life")
            ),
            unit="days",
        ),
        _optional(_days("lead_time_days", "From this vendor. Empty: as in the vendors table.")),
        _optional(
            _units("min_delivery", "The least that this vendor ships to one node.", "minimum delivery")
        ),
    ),
    note="What is sold, and who supplies it.",
)
_VENDORS = TableSpec(
    "vendors",
    (
        Column("vendor", synonyms=("name",), note="The vendor's name."),
        _optional(
            _days(
                "lead_time_days",
                "Mean days from order to dock. Or give columns lead_time_p10, lead_time_p50 and so on.",
                *("lead time", "lead days", "lead time mean", "mean lead time"),
            )
        ),
        _optional(
            _days("lead_time_sd", "Its standard deviation. Empty: 0.", "lead time std", "lead time std dev")
        ),
        _optional(_part("fill_rate", "The part of an order that is delivered."), 1),
        _optional(
            _number(
                "min_order_value",
                "The least worth of one purchase order, for schedule.",
                "minimum order value",
            )
        ),
        Column(
            "delivery_days",
            required=False,
            note="The weekdays on which it delivers, such as Tue,Fri. Empty: every day.",
        ),
        Column(
            "follows_costs",
            "keyword",
            False,
            keywords=_YES_OR_NO,
            note="no if its orders are placed without regard to capacity costs. Empty: yes.",
        ),
        Column(
            "accepts_changes",
            "keyword",
            False,
            keywords=_YES_OR_NO,
            note="no if schedule may move none of its orders. Empty: yes.",
        ),
        _optional(
            _whole(
                replace(
                    _days(
                        "notice_days",
                        "Schedule moves none of its orders into or out of so many days from today.",
                        "notice",
                    ),
                    maximum=366,
                ),
                rounded=True,
            )
        ),
        Column(
            "email",
            required=False,
            synonyms=("e-mail", "email address"),
            note="Where to ask it for a change.",
        ),
    ),
    Quantiles("lead_time_p", "days", MAX_LEAD_DAYS),
    one_of=(("lead_time_days", "lead_time_p"),),
    note="How each vendor delivers.",
)
_SOURCING = TableSpec(
    "sourcing",
    (
        replace(
            _VENDOR, note="A vendor from the vendors table, or * for every vendor that has no row of its own."
        ),
        _NODE,
        *_FREIGHT,
        _optional(_whole(_days("extra_lead_days", "Added to the lead time.", "extra days"), rounded=True), 0),
    ),
    note="Where each vendor may deliver.",
)
_FORECASTS = TableSpec(
    "forecasts",
    (
        replace(_PRODUCT, synonyms=("unique_id",)),
        replace(_WEEK, synonyms=("ds",)),
        _optional(
            _units(
                "mean",
                "Units demanded in a week. Or give columns p10, p50, p90 and so on.",
                *("forecast", "demand", "weekly mean", "weekly demand", "mean demand", "average"),
                *("forecast qty", "units", "quantity", "qty"),
            )
        ),
        _optional(
            _units(
                "sd",
                "Its standard deviation; 0 is fixed demand. Empty: the square root of the mean.",
                *("std", "std dev", "stdev", "standard deviation", "sigma"),
            )
        ),
    ),
    Quantiles("p", "units"),
    one_of=(("mean", "p"),),
    wide=("mean",),
    note="Weekly demand. It may also have one column per week, headed by a date.",
)
_MEASURES = {
    "units": ("unit", "each", "eaches", "ea", "pieces", "pcs"),
    "cases": ("case", "cartons", "carton"),
    "pallets": ("pallet", "plt"),
    "weight": (),
    "volume": ("cube",),
    "hours": ("hour", "hrs", "h", "labour hours", "labor hours"),
    "deliveries": ("delivery", "trucks", "appointments", "slots"),
}
_LIMIT_HEADERS = (
    *(
        header
        for what in ("units", "capacity", "limit", "cases", "pallets", "hours")
        for header in (f"{what} per day", f"daily {what}", f"{what} a day", f"{what} / day")
    ),
    *(
        header
        for what in ("cases", "pallets", "hours")
        for header in (what, f"{what} per week", f"limit {what}", f"capacity {what}")
    ),
)
_CAPACITY = TableSpec(
    "capacity",
    (
        replace(_NODE, note="A node, or a group, from the nodes table."),
        _WEEK,
        _optional(
            _units("units", "Units in the week; 0 closes the dock. Or give limit, or share.", "capacity")
        ),
        _optional(_number("limit", "The same as units, for a row in another measure.", *_LIMIT_HEADERS)),
        _optional(
            _part("share", "The node's part of all that the network receives in the week.", "capacity share")
        ),
        Column(
            "kind",
            "keyword",
            default="target",
            synonyms=("type", "capacity type", "capacity kind"),
            keywords={
                "target": (),
                "ceiling": ("max", "maximum", "cap", "limit", "at most"),
                "floor": ("min", "minimum", "at least"),
            },
            note="A target is to be met, a ceiling not passed, and a floor reached. A week may have each.",
        ),
        Column("measure", "keyword", False, keywords=_MEASURES, note="What the limit counts. Empty: units."),
        Column("category", required=False, note="Only products of this category count. Empty: all."),
        Column(
            "flow",
            "keyword",
            default="receive",
            keywords={"receive": ("receiving", "receipts", "inbound", "in"), "store": ("storage", "stock")},
            note="What is received in the week, or the stock held at its end.",
        ),
        Column(
            "per",
            "keyword",
            False,
            keywords=PERIODS,
            note="With day, the limit is for each open day. Empty: week.",
        ),
        Column(
            "weekday",
            required=False,
            synonyms=("day of week",),
            note="For a daily limit: only on these days, such as Mon.",
        ),
        Column("date", "date", False, note="For a daily limit: only on this date."),
        _optional(
            _number(
                "over_cost",
                "Money for each unit of the measure that is worked above the limit.",
                "overtime cost",
            )
        ),
        _optional(
            _number(
                "overtime",
                (
                    "The most that can be worked above the limit. Empty: any amount with over_cost, and "
                    "otherwise 0."
                ),
                "max overtime",
            )
        ),
        _optional(_part("overtime_share", "The same as overtime, as a part of the limit.")),
        _optional(_number("wait_cost", "Money for each unit that waits, for each open day.", "waiting cost")),
        _optional(
            _number("under_cost", "Money for each unit below a target or a floor: idle pay.", "idle cost")
        ),
    ),
    one_of=(("units", "limit", "share"),),
    wide=("units", "share"),
    others="raw",  # for `limit_units.py`
    sheets=".*(limit|capacit|kapazit).*",
    note="The labour plan; a node with no row is free. It may have one column per week, headed by a date.",
)
_LANES = TableSpec(
    "lanes",
    (
        Column(
            "origin", synonyms=("from", "from node", "origin node", "source"), note="Where the lane starts."
        ),
        Column("destination", synonyms=("to", "to node", "destination node", "dest"), note="Where it ends."),
        _days("days", "Days on the road.", "transit days", "transit time", "transit", "lead time"),
        *_FREIGHT,
    ),
    note="One-way links between nodes. Without this table, lanes come from coordinates.",
)
_INVENTORY = TableSpec(
    "inventory",
    (
        _PRODUCT,
        _NODE,
        _whole(
            _units("units", "Units on hand.", "on hand", "qty on hand", "on hand qty", "stock"), None, True
        ),
        Column(
            "available_on", "date", False, note="For stock still on a lane or at the dock: when it is ready."
        ),
        Column(
            "to_place",
            "keyword",
            False,
            keywords=_YES_OR_NO,
            note="yes for stock that has come from a vendor and is still to be shared out. Empty: no.",
        ),
    ),
    note="Stock at the start.",
)
_OPEN_ORDERS = TableSpec(
    "open_orders",
    (
        _PRODUCT,
        _NODE,
        _whole(
            _units("units", "Units still to come.", "open qty", "open quantity", "order qty"), rounded=True
        ),
        Column(
            "ordered_on",
            "date",
            False,
            synonyms=("order date", "ordered", "po date", "date ordered"),
            note="When it was ordered. Give this or expected_on.",
        ),
        Column(
            "expected_on",
            "date",
            False,
            synonyms=("expected", "expected date", "eta", "due date", "due", "delivery date"),
            note="When it was promised for. This wins over ordered_on.",
        ),
        Column(
            "vendor", required=False, note="Empty: the product's cheapest vendor that delivers to the node."
        ),
    ),
    one_of=(("ordered_on", "expected_on"),),
    note="Purchase orders that have not yet arrived.",
)
_DEMAND_SHARES = TableSpec(
    "demand_shares",
    (
        _PRODUCT,
        Column("region", note="A region from the regions table."),
        _part("share", "The region's part of this product's demand.", "demand share"),
    ),
    note="For products whose demand is spread otherwise than the regions table says.",
)
_LEAD_TIMES = TableSpec(
    "lead_times",
    (
        _VENDOR,
        _whole(_days("days", "Days from order to dock.", "lead time", "lead time days")),
        _part("chance", "The chance of that lead time. A vendor's add up to 1.", "probability", "share"),
    ),
    note="A vendor's lead time, day by day. It wins over the lead time in the vendors table.",
)
_DELIVERY_SHIFTS = TableSpec(
    "delivery_shifts",
    (
        Column("vendor", default="*", note="A vendor, or * for all that have no row."),
        Column(
            "days",
            "integer",
            minimum=-EARLIEST,
            maximum=LATEST,
            synonyms=("days late", "shift"),
            note="How many of the dock's open days late; negative if early.",
        ),
        Column(
            "chance",
            "number",
            minimum=0,
            maximum=1,
            unit="part",
            synonyms=("probability",),
            note="The chance of that. What a vendor's chances lack of 1 never comes.",
        ),
    ),
    note="How vendors keep the expected_on of open orders. Without it, those dates are taken as certain.",
)
_CLOSURES = TableSpec(
    "closures",
    (
        Column("node", required=False, note="A dock that receives nothing. Give this or vendor."),
        Column("vendor", required=False, note="A vendor that delivers nothing."),
        Column(
            "from",
            "date",
            synonyms=("start", "first day", "closed from", "date"),
            note="The first closed day.",
        ),
        Column(
            "to",
            "date",
            False,
            synonyms=("end", "until", "last day", "closed to"),
            note="The last closed day. Empty: the first.",
        ),
    ),
    one_of=(("node", "vendor"),),
    note="Holidays and shutdowns. What is due then comes on the next open day.",
)
_CORRECTIONS = TableSpec(
    "arrival_corrections",
    (
        _NODE,
        _optional(
            _whole(
                replace(
                    _number("weeks_ahead", "0 is the first week. A row holds until the next."), maximum=156
                )
            ),
            0,
        ),
        Column(
            "units",
            "number",
            note="Units a week that really come beyond the simulated ones; negative if fewer.",
        ),
    ),
    note="What the model is known to miss. calibrate writes it.",
)
_FREIGHT_DRAWS = TableSpec(
    "freight_draws",
    (
        _VENDOR,
        _NODE,
        _whole(
            replace(_number("draw", "The number of one of several equally likely freights."), maximum=100)
        ),
        replace(_number("factor", "What the route's freight in sourcing is multiplied by."), maximum=1e6),
        *(
            _optional(_number(freight.name, "As in sourcing when the draws were made, to notice a change."))
            for freight in _FREIGHT
        ),
    ),
    note="What freight may really be, which a search allows for. calibrate writes it.",
)

SPECS = {
    spec.name: spec
    for spec in (
        *(_NODES, _REGIONS, _PRODUCTS, _VENDORS, _SOURCING, _FORECASTS, _CAPACITY),
        *(_LANES, _INVENTORY, _OPEN_ORDERS, _DEMAND_SHARES, _LEAD_TIMES, _CLOSURES, _CORRECTIONS),
        *(_DELIVERY_SHIFTS, _FREIGHT_DRAWS),
    )
}
