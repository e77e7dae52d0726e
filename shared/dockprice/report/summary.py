"""`summary.json`, which every report has."""

from pathlib import Path


def write_summary(folder: Path, json_text: str) -> None:
    """The bytes are the same on every system."""
    (folder / "summary.json").write_text(json_text + "\n", encoding="utf-8", newline="\n")
