"""Bring what is ordered, received and left of each line to one unit.

`received_percent`, `received_cases` or `received_pallets` says that this part of the line has come, and
`open_cases` or `open_pallets` says what is left. A dash for `open_units` means that nothing is left. So does
an empty cell, if the column has no zeros or dashes and there is no `received`.
"""

import re
from collections.abc import Mapping

import polars as pl

from dockprice.base.problems import Remedy
from dockprice.exports.orders.columns import COUNTS, PACKS
from dockprice.exports.orders.opening import RIVAL, OrderExport
from dockprice.exports.packs import PRODUCT_KEY, singles_by_name
from dockprice.exports.roles import QUANTITY, role_of
from dockprice.tables.measures import CUBIC_METRE, KILOGRAM, SINGLE, plain_numbers, unit_names, unit_of
from dockprice.tables.names import folded
from dockprice.tables.options import to_ignore
from dockprice.tables.table import literal, shown
from dockprice.tables.texts import as_text, cell_words
from dockprice.tables.units import split_unit

USUAL = {"weight": KILOGRAM, "volume": CUBIC_METRE}
_units, _unit, _size = pl.col("units"), pl.col("unit"), pl.col("_size")


def use_base_units(export: OrderExport, sold: Mapping[str, str]) -> None:
    """Packs of a known size become base units, unless `sold` says that the product is sold in such packs.

    Afterwards `unit` names what the counts are in, and `_size` is null where a pack's size is not known.
    """
    export.update(*(unit_names(export.frame[name]) for name in ("unit", "base_unit") if export.has(name)))
    _read_size_units(export)
    _find_base_units(export)
    for own, base in COUNTS.items():  # SAP writes 0 for a line that has no base unit.
        export.update(pl.when((pl.col(base) != 0) | (pl.col(own).fill_null(0) == 0)).then(base))
    if export.layout.received_only_if_closed:
        export.update(pl.col("received", "base_received") * ~pl.col("_open"))
        for name in () if export.frame["_open"].count() else ("received", "base_received"):
            export.table.headers.pop(name, None)  # With no status, they say nothing.
    ratios = [pl.when(pl.col(own) != 0).then(pl.col(base) / pl.col(own)) for own, base in COUNTS.items()]
    stated = pl.col("units_per_unit") / pl.col("units_divisor").replace(0, None).fill_null(1)
    by_system = pl.coalesce(pl.when(size > 0).then(size) for size in (*ratios[:1], stated, *ratios[1:]))
    per_case = pl.when(pl.col("units_per_case") > 0, _unit == "cases").then("units_per_case")
    plain = pl.when(_unit.is_null() | (_unit == pl.col("base_unit"))).then(1.0)
    export.update(_size=pl.coalesce(by_system, plain, per_case, singles_by_name(export.frame["unit"])))
    if sold and export.has("unit"):
        as_sold = PRODUCT_KEY.replace_strict(sold, default=None, return_dtype=pl.String) == _unit
        export.update(_as_sold=(as_sold & _size.is_not_null()).fill_null(False))
    else:
        export.update(_as_sold=False)
    _question_unknown_packs(export)
    factor, back = pl.when("_as_sold").then(1.0).otherwise(_size.fill_null(1)), _size.fill_null(1)
    based = pl.any_horizontal(pl.col(COUNTS.values()).is_not_null())
    packed = ~pl.col("_as_sold") & ((_size != 1).fill_null(False) | (_size.is_null() & based))
    export.update(
        *(
            pl.coalesce(pl.col(base) * factor / back, pl.col(own) * factor).round(9).alias(own)
            for own, base in COUNTS.items()
        ),
        *(pl.col(name) * factor for name in ("cancelled_units", "rejected_units")),
        *(pl.col(rival) * factor for name in COUNTS for rival in export.twins(name, RIVAL)),
        pl.col("unit_cost") / factor,
        unit=pl.when(packed)
        .then(pl.col("base_unit").fill_null(SINGLE.name))
        .otherwise(pl.coalesce("unit", "base_unit")),
        _by_system=by_system.is_not_null() | based,
        _packed=packed & ~by_system.is_not_null() & ~based,
    )
    headers = export.table.headers
    headers |= {own: headers[base] for own, base in COUNTS.items() if base in headers and own not in headers}
    headers |= {"unit": headers["base_unit"]} if "base_unit" in headers and "unit" not in headers else {}
    _read_parts(export)


def _find_base_units(export: OrderExport) -> None:
    """A second quantity is in base units if it is the same for single units, and larger for packs.

    The user may have named it as `units`, and had the column of units passed over.
    """
    ignored = (p for p in export.choice.ignored if role_of(export.rows.headers[p]) == "unit")
    names = next((unit_names(cell_words(export.cells_at(place))) for place in ignored), export.frame["unit"])
    if export.has("base_units") or not export.has("units") or (names.drop_nulls() == SINGLE.name).all():
        return
    words = {name: folded(export.header(name)) for name in export.others}
    others = [
        n for n, word in words.items() if re.search(QUANTITY, word) and not re.search("per|pro|min|max", word)
    ]
    single, own = (names == SINGLE.name).fill_null(True), export.frame["units"]
    for name in [*export.twins("units", RIVAL), *others]:
        cells = export.frame[name] if RIVAL in name else plain_numbers(export.text(name))
        ratio = (cells / own).filter(own > 0).round(9)
        singles, packs = ratio.filter(single.filter(own > 0)), ratio.filter(~single.filter(own > 0))
        if ratio.has_nulls() or not (singles == 1).all() or (packs == 1).all():
            continue
        larger, smaller = (packs >= 1).all(), (packs <= 1).all()
        sizes = packs if larger else (1 / packs).round(6)
        if (larger or smaller) and (sizes == sizes.round()).all():
            export.update(base_units=cells)
            export.table.headers["base_units"] = export.table.headers.pop(name)
            export.others = [other for other in export.others if other != name]
            if smaller:
                export.exchange("units", "base_units")
            for column in ("units", "base_units"):
                export.choice.places[column] = [export.rows.headers.index(export.header(column))]
            export.update(unit=names)
            return


def _question_unknown_packs(export: OrderExport) -> None:
    """Counts in base units and in packs of an unknown size cannot be taken from each other."""
    based = pl.any_horizontal(pl.col(COUNTS.values()).is_not_null())
    needless = _size.is_null() & pl.col("base_open_units").is_not_null()
    export.update(pl.when(~needless).then(pl.col(COUNTS.keys())))
    for own, base in COUNTS.items():
        if export.has(own) and not export.has(base) and export.has("unit"):
            mixed = _size.is_null() & based & (pl.col(own) != 0)
            said = Remedy("columns", export.header(own), export.use.key(base), when="if it is in base units")
            size = Remedy("columns", key=export.use.key("units_per_unit"), when="to say how many that is")
            message = "is {%s} {unit}, beside an amount in base units" % own  # noqa: UP031
            export.table.refuse(mixed.fill_null(False), message, own, said, size, code="mixed-units")
    if export.has("base_units") and export.has("received") and "received" not in export.choice.stated:
        came, base = pl.col("received"), export.use.key("base_received")
        if export.count(packs := (_size > 1) & (came > 0)) and export.count(packs & (came > _units * 1.2)):
            export.exchange("received", "base_received")  # More than were ordered, so these are not packs.
            export.choice.places["base_received"] = export.choice.places.pop("received")
        elif not export.layout.system:
            said = Remedy("columns", export.header("received"), base, when="if it is in base units")
            export.doubt(
                packs.fill_null(False), "is taken to be in the order's unit, {unit}", "received", said
            )


def _read_parts(export: OrderExport) -> None:
    """Adds `_part`: how much of the line is left, where that is stated in packs or as a percentage."""
    parts: list[pl.Expr] = []
    for pack in PACKS:
        whole, came, left = pl.col(pack), pl.col(f"received_{pack}"), pl.col(f"open_{pack}")
        if export.has(f"open_{pack}") and not export.has(pack):
            export.update((left + came.fill_null(0)).alias(pack))
            export.table.headers[pack] = export.header(f"open_{pack}")
        parts.append(pl.when(whole > 0).then(pl.coalesce(left, whole - came) / whole))
    if export.has("received_percent"):
        percent, signed = (
            export.frame["received_percent"],
            as_text(export.raw("received_percent")).str.contains("%"),
        )
        hundreds = not signed.any() and bool((percent > 1).any())
        parts.append(1 - pl.col("received_percent") / (100 if hundreds else 1))
        if not signed.any() and not hundreds:
            message = "has no value above 1, so 0.5 is read as 50%; write 0.5% if that is meant"
            export.table.warn(percent.fill_null(0) > 0, message, "received_percent", code="unit-assumed")
    export.update(_part=pl.coalesce(parts).clip(0, 1))
    if export.frame["_part"].count():
        stated = pl.col("received").is_not_null() | pl.col("open_units").is_not_null()
        export.update(
            pl.coalesce("received", pl.when(~stated).then((_units * (1 - pl.col("_part"))).round(9)))
        )


def _read_size_units(export: OrderExport) -> None:
    """Adds `_weight_unit` and `_volume_unit`. A column `Unit` that names only weights is for the weight."""
    for measure in filter(export.has, USUAL):
        own = [name for name in export.others if role_of(export.header(name)) == f"{measure} unit"]
        if not own and {unit_of(n).measure for n in export.frame["unit"].drop_nulls().unique()} == {measure}:
            own = ["unit"]
        in_header = unit_of(split_unit(export.header(measure))[1])
        default = pl.lit(in_header.name if in_header.measure == measure else None, pl.String)
        export.update(
            pl.coalesce(*(unit_names(export.text(name)) for name in own), default).alias(f"_{measure}_unit")
        )
        export.table.headers[f"_{measure}_unit"] = export.header(own[0] if own else measure)
        export.others = [name for name in export.others if name not in own]
        if own == ["unit"]:
            export.update(unit=pl.lit(None, pl.String))


def convert_sizes(export: OrderExport, counted: pl.Series, wanted: Mapping[str, str]) -> None:
    """Bring weights and volumes to the `wanted` units. Where none is, several units become the usual one."""
    for measure in filter(export.has, USUAL):
        names, column = export.frame[f"_{measure}_unit"], f"_{measure}_unit"
        weighed = counted & (export.frame[measure] > 0).fill_null(False)
        found = names.filter(weighed).drop_nulls().unique().sort().to_list()
        if found in ([], [wanted.get(measure)]) or (len(found) == 1 and measure not in wanted):
            continue
        target = unit_of(wanted[measure]) if measure in wanted else USUAL[measure]
        sizes = {name: unit_of(name).size / target.size for name in found if unit_of(name).measure == measure}
        unknown = weighed & ~names.is_in(list(sizes)).fill_null(False)
        message = f"is not a known unit of {measure}; write one such as {target.name}"
        ignore = to_ignore(export.header(column), "if it is no unit")
        export.table.refuse(unknown, message, column, ignore, code="unknown-unit")
        factor = names.replace_strict(sizes, default=1.0, return_dtype=pl.Float64)
        export.update(pl.col(measure) * factor)
        advice = "; if the limits are in another unit, name it in a column unit beside them"
        message = f"each {measure} is converted to {target.name}{advice * (measure not in wanted)}"
        export.table.warn(weighed & (factor != 1), message, column, code="unit-converted")


def check_one_unit(export: OrderExport, measure: str) -> None:
    """Of a measure that is to be added up over all the rows."""
    name = measure if export.has(measure) else "open_units"
    if not (export.has(name) and export.has("unit")):
        return
    word, column = folded(export.header(name)), "unit"
    if measure != "units" and not (re.search(QUANTITY, word) and not re.search("case|carton|pal", word)):
        return
    ignore = to_ignore(export.header(column), "if that is wrong")
    export.table.warn(
        pl.col("_packed") & ("unit" not in export.layout.columns),
        "packs are turned into single units",
        column,
        ignore,
        code="unit-converted",
    )
    found = export.frame["unit"].drop_nulls().unique().sort().to_list()
    odd = (_unit != (measure if measure in found or not found else found[0])).fill_null(False)
    listed = literal(", ".join(map(shown, found[:8])))
    if found in ([], [measure]):
        return
    if len(found) == 1:
        message = f"every quantity is in {listed}, and is counted as {measure} as it stands"
        meant = to_ignore(export.header(column), "if that is meant")
        export.doubt(_unit.is_not_null(), message, column, meant)
    elif not export.count(odd & ~pl.col("_by_system") & (_unit != pl.col("base_unit")).fill_null(True)):
        message = f"the products' base units are {listed}, and each is counted as one unit"
        export.table.warn(odd, message, column, code="mixed-units")
    else:
        remedies = (
            Remedy(
                "columns", key=export.use.key("units_per_unit"), when="if a column gives each pack's size"
            ),
            Remedy(
                "columns", key=export.use.key("base_units"), when="if one gives the quantity in single units"
            ),
        )
        message = f"the quantities are in {listed}, which cannot be added up"
        export.table.refuse(export.frame.filter(odd).head(1), message, column, *remedies, code="mixed-units")
