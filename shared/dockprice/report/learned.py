"""What was learned of vendors, in sentences and as a table. A schedule and a replay both show it."""

from pathlib import Path

import polars as pl

from dockprice.report.wording import count, day, number, percent
from dockprice.scheduling.result import Learned
from dockprice.tables import write_table
from dockprice.tables.writing import with_whole_numbers

_VENDORS_SHOWN = 15


def write_learned(folder: Path, **tables: pl.DataFrame | None) -> None:
    """They have a folder of their own, since a user's own tables may have the same names."""
    for name, frame in tables.items():
        if frame is not None:
            (folder / "learned").mkdir(exist_ok=True)
            write_table(with_whole_numbers(frame), folder / "learned" / f"{name}.csv")


def learned_sentences(learned: Learned) -> list[str]:
    never = f", and {percent(learned.never)} never come" * (learned.never >= 0.0005)
    said = [
        f"Of {number(learned.deliveries)} past deliveries from {count(learned.vendors, 'vendor')}, "
        f"{percent(learned.on_day, 0)} keep their day, {percent(learned.early, 0)} are early and "
        f"{percent(learned.late, 0)} are late{never}."
    ]
    if learned.short is not None:
        said.append(f"{percent(learned.short, 0)} come short.")
    if test := learned.prediction:
        said.append(
            f"As a test, the weeks before {day(test.first_day)} predicted that "
            f"{percent(test.expected, 0)} of the later ones would keep their day, and "
            f"{percent(test.really, 0)} did. For the least reliable third, they predicted "
            f"{percent(test.least_reliable_expected, 0)}, and {percent(test.least_reliable_really, 0)} "
            "did."
        )
    else:
        said.append("There is too little history to test how well it predicts.")
    return said


def vendor_table(vendors: pl.DataFrame) -> dict[str, list]:
    """The `header` and `rows` of those that missed their day most often."""
    chances = {"early": "Early", "on_day": "On the day", "late": "Late", "never": "Never", "short": "Short"}
    chances = {
        name: label
        for name, label in chances.items()
        if name in vendors and (name != "never" or (vendors[name] >= 0.005).any())
    }
    return {
        "header": ["Vendor", "Deliveries", "Missed their day", *chances.values(), "Days late, when late"],
        "rows": [
            [
                *(
                    row["vendor"],
                    number(row["deliveries"]),
                    number(row["deliveries"] - row["kept_their_day"]),
                ),
                *(percent(row[name], 0) for name in chances),
                number(row["days_late"], 1),
            ]
            for row in vendors.head(_VENDORS_SHOWN).to_dicts()
        ],
    }
