"""Asking for the demo: a made-up retailer to search, and a made-up book of orders to schedule."""

from dockprice.web import history, inputs
from dockprice.web.folder import Folder, new_id
from dockprice.web.models import Inputs

RETAILER, ORDER_BOOK = "Demo: a made-up retailer", "Demo: made-up purchase orders"
SERIES = "demo"  # so that approving its costs leaves the real ones in force


def start_demo(folder: Folder, by: str) -> list[Inputs]:
    """If it has been made already, it is not made again."""
    with folder.writing() as connection:
        found = connection.execute("SELECT id FROM inputs WHERE json_extract(record, '$.made_up')").fetchall()
        sets = [inputs.find(connection, inputs_id) for (inputs_id,) in found]
        if not sets:
            sets = [
                Inputs(id=new_id(), name=name, created_at=history.now(), by=by, made_up=True)
                for name in (ORDER_BOOK, RETAILER)
            ]
            history.note(connection, by, "started the demo")
        for one in sets:
            if not one.files and one.progress.status != "running":
                inputs.save(connection, one, "demo")
        return [inputs.find(connection, one.id) for one in sets]
