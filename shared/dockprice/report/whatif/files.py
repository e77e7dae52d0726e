"""The files that a what-if writes. `docs/emulation.md` describes them."""

from pathlib import Path

from dockprice.report.summary import write_summary
from dockprice.report.whatif.page import write_whatif_page
from dockprice.tables import write_table
from dockprice.whatif.effects import WhatIf, effect_table


def write_whatif(whatif: WhatIf, folder: Path) -> None:
    """Write every file into `folder`, which must exist. A table that does not apply has only its header."""
    by_week = [effect for effect in whatif.by_node if effect.week and effect.metric == "arrivals"]
    loads = [effect for effect in whatif.by_node if effect.week and effect.metric != "arrivals"]
    write_table(whatif.effects, folder / "effects.csv")
    write_table(effect_table(whatif.totals, "metric"), folder / "totals.csv")
    write_table(effect_table(by_week, "node", "week"), folder / "node_effects.csv")
    if loads:
        write_table(effect_table(loads, "node", "week", "metric"), folder / "load_effects.csv")
    write_table(effect_table(whatif.curve, "value", "metric"), folder / "sweep.csv")
    about = whatif.model_dump_json(indent=2, exclude={"weekly", "totals", "by_node", "curve"})
    write_summary(folder, about)
    write_whatif_page(whatif, folder / "report.html")
