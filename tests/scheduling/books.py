"""Small books written as CSV text. 4 January 2027 is a Monday."""

import dockprice

TEN_PALLETS = "node,measure,per,limit\nNorth,pallets,day,10\n"


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return {name: folder / f"{name}.csv" for name in tables}


def schedule(folder, orders, capacity=TEN_PALLETS, **more):
    """Any further argument that is CSV text becomes a file."""
    tables = {name: text for name, text in more.items() if isinstance(text, str) and "\n" in text}
    files = write(folder, orders=orders, **({"capacity": capacity} if capacity else {}), **tables)
    return dockprice.schedule(**{"today": "2027-01-04"} | more | files)


def moves(result):
    """Each moved order's new node and day of the month."""
    return {
        order: (node, day.day)
        for order, node, day in result.changes["order", "new_node", "new_due_on"].rows()
    }
