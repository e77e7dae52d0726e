"""Small books written as CSV text. 4 January 2027 is a Monday."""

import dockprice

TEN_PALLETS = "node,measure,per,limit\nNorth,pallets,day,10\n"


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return {name: folder / f"{name}.csv" for name in tables}


def schedule(folder, orders, capacity=TEN_PALLETS, costs=None, closures=None, **rules):
    tables = {"orders": orders, "capacity": capacity, "costs": costs, "closures": closures}
    files = write(folder, **{name: text for name, text in tables.items() if text})
    return dockprice.schedule(**files, **{"today": "2027-01-04"} | rules)


def moves(result):
    """Each moved order's new node and day of the month."""
    return {
        order: (node, day.day)
        for order, node, day in result.changes["order", "new_node", "new_due_on"].rows()
    }


def warnings(result):
    return "\n".join(map(str, result.warnings))
