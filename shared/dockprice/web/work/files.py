"""Uploads laid out as the library reads them, and its problems put back into the user's terms.

A file's name on disk comes from its role, never from what the user called it.
"""

import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from dockprice.base.problems import InputError, Problem, Remedy
from dockprice.operations.controls import chosen
from dockprice.scenario.corrections import with_corrections
from dockprice.scenario.loading import load_scenario, scenario_options
from dockprice.scenario.model import Scenario
from dockprice.scenario.settings_file import SETTINGS_FILE
from dockprice.scenario.specs import SPECS
from dockprice.scenario.standing_rules import StandingRules
from dockprice.tables import ReadOptions, Source, find_table
from dockprice.tables.options import IGNORE
from dockprice.tables.reading import read_headers
from dockprice.web.folder import Folder
from dockprice.web.models import File, Finding, Reading
from dockprice.web.sources import Sources
from dockprice.web.work.roles import ONLY_IN_A_SCENARIO, TABLES

_NAMES = {"settings": SETTINGS_FILE, "layout": "layout.toml", "workbook": "workbook.xlsx"}
_MOST_FINDINGS = 200


def _table_of(column: str) -> str:
    return column.partition(".")[0] if "." in column else ""


class Files:
    def __init__(self, folder: Folder, scratch: Path, sources: Sources) -> None:
        self.reading = sources.reading
        self._scratch, self._names = scratch, dict[str, str]()
        self._sheets = {str(file.role): file.sheet for file in sources.files}
        self._own = self._lay_out(folder, scratch / "given", sources.files)
        self._prepared = self._lay_out(folder, scratch / "prepared", sources.prepared)
        standing = self._lay_out(folder, scratch / "standing", sources.standing or ())
        is_guess = bool(self._prepared) and not self.table("capacity")
        self._standing = StandingRules(standing.get("capacity"), standing.get("closures"), is_guess)

    def options_for(self, *tables: str) -> ReadOptions:
        """The reading options for these tables alone.

        A reader refuses a header that was chosen for another table. A choice that names no table is for the
        orders to schedule, unless it is of columns to pass over.
        """
        options = chosen(ReadOptions, self.reading)
        own = {
            name: to for name, to in options.columns.items() if name == IGNORE or _table_of(name) in tables
        }
        where = options.where
        if "" in tables and (self.table("sales") or self.table("receipts")):  # A bare filter is for those.
            where = tuple(rule for rule in where if _table_of(rule.partition("=")[0]) == "orders")
        saved = self._own.get("layout")
        return replace(options, columns=own, where=where, layout=str(saved) if saved else options.layout)

    def table(self, role: str) -> Source | None:
        """The file that has this role, or else the workbook's sheet of that name."""
        if role in self._own:
            return Source(self._own[role], self._sheets[role])
        return find_table(self._own["workbook"], role) if "workbook" in self._own else None

    def path(self, role: str) -> Path | None:
        """For readers that take a file, and find the sheet in it themselves."""
        return source.path if (source := self.table(role)) else None

    @property
    def network(self) -> Path:
        """The workbook, or else the folder of the user's own tables."""
        return self._own.get("workbook", self._scratch / "given")

    @property
    def has_scenario(self) -> bool:
        return bool(self._prepared) or any(self.table(role) for role in ONLY_IN_A_SCENARIO)

    @property
    def scenario_place(self) -> Path | None:
        """None where files beside a workbook take the place of some of its sheets."""
        if self._prepared:
            return self._scratch / "prepared"
        return None if "workbook" in self._own and self._own.keys() & SPECS.keys() else self.network

    def scenario(self) -> Scenario:
        scenario, warnings = self._stated_scenario(), list[Problem]()
        if "corrections" in self._own:
            scenario = with_corrections(scenario, self._own["corrections"], warn=warnings.extend)
        return replace(scenario, warnings=(*scenario.warnings, *warnings))

    def _stated_scenario(self) -> Scenario:
        if self._prepared:
            return load_scenario(self._scratch / "prepared", standing=self._standing)
        if "workbook" in self._own and "settings" in self._own:
            raise InputError(
                Problem(
                    "cannot be used beside a workbook", str(self._own["settings"]), code="conflicting-options"
                )
            )
        own = {name: Source(self._own[name], self._sheets[name]) for name in SPECS if name in self._own}
        return load_scenario(self.network, self.options_for(*SPECS), tables=own, standing=self._standing)

    def for_schedule(self) -> tuple[Source | None, Scenario | Path | None, Source | None, ReadOptions]:
        """The limits, the scenario, the closures and the options. A scenario holds its own closures."""
        if self._prepared:
            limits = Source(self._prepared["capacity"])
            return limits, self.scenario_place, None, self.options_for("", "orders")
        options = self.options_for("", "orders", *SPECS)
        if not self.has_scenario:
            return self.table("capacity"), None, self.table("closures"), options
        options = scenario_options(self.network, options)
        return self.table("capacity"), self.scenario_place or self.scenario(), None, options

    def about_vendors(self) -> dict[str, Source | None]:
        """A schedule finds a scenario's own table of vendors by itself."""
        rules = None if self.has_scenario else self.table("vendors")
        return {"vendors": rules, "delivery_shifts": self.table("delivery_shifts")}

    def findings(self, problems: Iterable[Problem]) -> list[Finding]:
        """The choices that the reading made come first."""
        unique = sorted(dict.fromkeys(problems), key=lambda one: one.code != "ambiguous")
        found = [self._finding(one) for one in unique[:_MOST_FINDINGS]]
        if more := len(unique) - len(found):
            found.append(Finding(message=f"There are {more:,} more.", code="more"))
        return found

    def renamed(self, problem: Problem) -> Problem:
        """With the names that the user gave the files."""
        file = problem.file and self._as_named(problem.file)
        return replace(problem, message=self._as_named(problem.message), file=file)

    def _as_named(self, text: str) -> str:
        folders = {str(self._scratch / name): "The files" for name in ("given", "prepared")}
        names = self._names | folders
        return re.sub("|".join(map(re.escape, names)), lambda match: names[match[0]], text)

    def _finding(self, problem: Problem) -> Finding:
        named, remedies = self.renamed(problem), [self._completed(one, problem) for one in problem.remedies]
        place: dict[str, Any] = {"file": named.file, "row": named.row, "column": named.column}
        found = Finding(message=named.statement, **place, code=problem.code, remedies=remedies)
        if first := next((one for one in remedies if one.setting in Reading.model_fields), None):
            found.setting = f"{first.setting}.{first.key}".rstrip(".")
            found.choices = [first.value] if first.value else list(first.choices)
        return found

    def _completed(self, remedy: Remedy, problem: Problem) -> Remedy:
        """Where the user is to name a header, the file's own are the choices."""
        path, _, sheet = (problem.file or "").partition(", sheet ")
        if remedy.setting == "columns" and not (remedy.value or remedy.choices) and path in self._names:
            spec = TABLES.get(_table_of(remedy.key), TABLES["orders"])
            with suppress(InputError):
                headers = read_headers(
                    Source(Path(path), sheet or None), spec, chosen(ReadOptions, self.reading)
                )
                return replace(remedy, choices=tuple(filter(None, dict.fromkeys(headers))))
        return remedy

    def _lay_out(self, folder: Folder, place: Path, files: Iterable[File]) -> dict[str, Path]:
        """The readers go by a file's content, so every table may as well end in .csv."""
        place.mkdir(parents=True, exist_ok=True)
        paths: dict[str, Path] = {}
        for file in (file for file in files if file.role not in (None, "unused", "answers")):
            name = _NAMES.get(str(file.role))
            path = paths[str(file.role)] = place / (name or f"{file.role}.csv")
            path.unlink(missing_ok=True)  # A job may lay out newer files in the same place.
            with suppress(OSError):
                os.link(folder.upload(file.digest), path)
            if not path.exists():
                shutil.copyfile(folder.upload(file.digest), path)
            self._names[str(path)] = file.name
        return paths
