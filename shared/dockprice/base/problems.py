"""What is wrong with a user's input, where, and what would mend it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

_OPTION_NAMES = {"columns": "column", "changes": "change", "first_day": "from", "last_day": "to"}
_PLACEHOLDERS = {"on_time": "SHARE", "max_changes": "N", "today": "DATE"}


def option_name(setting: str) -> str:
    """What the command line calls a field of the options."""
    return "--" + _OPTION_NAMES.get(setting, setting).replace("_", "-")


def _followed_by(text: str, advice: str) -> str:
    return f"{text} {advice[0].upper()}{advice[1:]}" if text.endswith("?") else f"{text}; {advice}"


@dataclass(frozen=True)
class Remedy:
    """A setting that mends a problem. The terminal shows it as an option, and a page as a control.

    `setting` is a field of the options, such as `date_order` or `columns`, and `key` is the entry of a
    setting that has several, such as `orders.units`. With no `value`, the user gives one, from `choices` if
    there are any. A switch is turned on by the value `true`. `when` says in which case it applies, as in "if
    it is the order's total". `section` is where a scenario's settings can give it instead.
    """

    setting: str
    value: str = ""
    key: str = ""
    choices: tuple[str, ...] = ()
    when: str = ""
    section: str = ""

    @property
    def option(self) -> str:
        """As it is typed on the command line."""
        name, text = option_name(self.setting), self.value
        if self.key:
            text = f"{self.key}={text or 'HEADER'}"
        if text == "true":
            return name
        if not text:
            return f"{name} {self._placeholder}"
        return f"{name} {text}" if re.fullmatch(r"[\w.=/:+-]+", text) else f'{name} "{text}"'

    @property
    def in_words(self) -> str:
        """For a report, which may be read by someone who has no terminal."""
        name, column = self.setting.replace("_", " "), self.key.rpartition(".")[2]
        if column == "ignore":
            return self._when(f"have the column {self.value!r} passed over")
        if column:
            return self._when(
                f"have {column} read from {self.value!r}" if self.value else f"choose the header for {column}"
            )
        if self.value == "true":
            return self._when(f"turn on {name}")
        return self._when(f"set {name} to {self.value}" if self.value else f"give the {name}")

    def __str__(self) -> str:
        stored = f" (in a scenario's settings: {self.setting} under [{self.section}])" * bool(self.section)
        return self._when(f"give {self.option}{stored}")

    @property
    def _placeholder(self) -> str:
        if self.choices:
            return " or ".join(self.choices) if len(self.choices) < 5 else "NAME"
        return _PLACEHOLDERS.get(self.setting) or self.setting.rpartition("_")[2].upper()

    def _when(self, advice: str) -> str:
        return f"{self.when}, {advice}" if self.when else advice


@dataclass(frozen=True)
class Problem:
    """One fault or warning. `row` is the line that a text editor or a spreadsheet shows.

    `code` names its kind, for programs: the words of `message` may change. The message names no option.
    Where an option's own value is at fault, `setting` is its field, and the message goes on from its name.
    """

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    code: str = ""
    remedies: tuple[Remedy, ...] = ()
    setting: str = ""

    @property
    def statement(self) -> str:
        """The message as a whole sentence, for a page."""
        return f"{self.setting.replace('_', ' ')} {self.message}".lstrip()

    @property
    def in_words(self) -> str:
        """As `str` gives it, but with no option of the command line."""
        return self._placed(self.statement, [remedy.in_words for remedy in self.remedies])

    def __str__(self) -> str:
        said = f"{option_name(self.setting)} {self.message}" if self.setting else self.message
        return self._placed(said, map(str, self.remedies))

    def _placed(self, said: str, advice: Iterable[str]) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        text = reduce(_followed_by, advice, said)
        return f"{where}: {text}" if where else text


class InputError(ValueError):
    """Input that cannot be used. It carries every problem found, and the command line exits with 2."""

    def __init__(
        self,
        problems: str | Problem | Iterable[Problem],
        *remedies: Remedy,
        code: str = "",
        setting: str = "",
    ) -> None:
        if isinstance(problems, str):
            problems = Problem(problems, code=code, remedies=remedies, setting=setting)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))
