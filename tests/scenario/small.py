"""A small made-up scenario as text, and a way to compare scenarios."""

import numpy as np

FILES = {
    "scenario.toml": "start = 2026-12-21\nweeks = 3\n",
    "nodes": "node,kind\nPort,cross_dock\nNorth,warehouse\nSouth,warehouse\n",
    "regions": "region,preferred_node,demand_share\nHills,North,0.4\nCoast,South,0.6\n",
    "products": "product,vendor,price,unit_cost\n007,Acme,10,6\nMug,Birch,4,2\n",
    "vendors": "vendor,lead_time_days\nAcme,2\nBirch,5\n",
    "sourcing": "vendor,node\nAcme,Port\nBirch,Port\nBirch,North\n",
    "forecasts": "product,mean\n007,16\nMug,9\n",
    "capacity": "node,units\nPort,20\n",
    "lanes": "origin,destination,days\nPort,North,1\nNorth,South,2\n",
}
FULL = {
    "scenario.toml": "start = 2026-12-21\nweeks = 3\nseed = 4\n[buying]\nservice_level = 0.9\n",
    "nodes": "node,kind,latitude,longitude\nPort,cross_dock,,\n"
    "North,warehouse,54,-1\nSouth,warehouse,51,0.5\n",
    "products": "product,vendor,price,unit_cost,case_pack,max_order\n007,Acme,10,6,4,\n"
    "007,Birch,,5.5,,\nMug,Birch,4,2,,50\n=1+1,Acme,3,1,,\n",
    "vendors": "vendor,lead_time_days,lead_time_sd,lead_time_p10,lead_time_p90\nAcme,2,1,,\nBirch,,,3,9\n",
    "forecasts": "product,week,mean\n007,,16\n007,2026-12-28,20\nMug,,9\n=1+1,,1\n",
    "capacity": "node,week,units,share,kind\nPort,,20,,\nPort,2027-01-04,0,,\nNorth,,,0.3,ceiling\n",
    "inventory": "product,node,units,available_on,to_place\n007,North,5,,\n007,Port,8,2026-12-22,yes\n"
    "Mug,South,2,,\n",
    "open_orders": "product,node,units,ordered_on,expected_on\n007,Port,8,2026-12-20,\n"
    "007,Port,4,,2026-12-30\n",
    "demand_shares": "product,region,share\nMug,Hills,0.33\nMug,Coast,0.66\n",
}


def write_files(folder, **changes):
    """The small scenario, with these tables in place of its own; None leaves one out."""
    folder.mkdir(exist_ok=True)
    for name, text in (FILES | changes).items():
        path = folder / (name if "." in name else f"{name}.csv")
        path.unlink(missing_ok=True)
        if text is not None:
            path.write_text(text, encoding="utf-8")
    return folder


def parts(scenario):
    """Every array and list of names, by where it is."""
    catalogue = {name: table for name, table in vars(scenario.catalogue).items() if name != "names"}
    tables = vars(scenario.network) | catalogue | {"capacity": scenario.capacity}
    found = {}
    for name, table in tables.items():
        columns = table._asdict() if hasattr(table, "_asdict") else {"": table}
        found |= {f"{name}.{key}": v.to_list() if hasattr(v, "to_list") else v for key, v in columns.items()}
    return found | {"names": scenario.catalogue.names.to_list()}


def assert_same(one, other):
    assert one.settings == other.settings
    np.testing.assert_equal(parts(one), parts(other))
