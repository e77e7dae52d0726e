"""How `--help` looks: the commands in groups by who uses them, and an example of each."""

from collections.abc import Iterator
from typing import Any

GROUPS = {
    "Try it": ("demo", "web"),
    "For a planner, 1 and 2: replay your history, and schedule": ("replay", "schedule"),
    "For a planner, 3 and 4: ask the vendors, and write back": ("workspace", "erp", "morning"),
    "For a planner, 5: plan weeks ahead": (
        "prepare",
        "search",
        "track",
        "template",
        "check",
        "simulate",
        "calibrate",
    ),
    "For an analyst: what-ifs and models": ("whatif", "backtest", "emulator", "estimate", "generate"),
    "For an engineer: running the week on the services": (
        "publish",
        "submit",
        "runs",
        "series",
        "request",
        "models",
    ),
    "For an engineer: deploying the services": ("fetch-kafka", "up", "serve", "migrate", "doctor"),
}
EXAMPLES = {
    "demo": "--out out/demo",
    "web": "--demo --open",
    "workspace add": "orders.csv limits.csv",
    "workspace today": "--name demo",
    "workspace schedule": "",
    "workspace changes": "--state proposed",
    "workspace decide": "agree --state asked --vendor Acme",
    "workspace close": "2027-03-26 2027-03-29 --dock North",
    "workspace open": "2027-03-29 --dock North",
    "workspace set": "late=1 max_changes=30",
    "workspace export": "--out agreed",
    "morning": "tryton+https://dockprice@erp.example.com/company --write --planner pat@example.com",
    "replay": "past-orders.csv --capacity limits.csv --refuse-share 0.3 --out replayed",
    "schedule": "orders.csv --capacity limits.csv --receipts receipts.csv --today 2027-01-04 --out moves",
    "search": "scenario --ahead-weeks 4 --out plan",
    "track": "plan --receipts receipts.csv --out tracked",
    "erp pull": "tryton+https://dockprice@erp.example.com/company --out pulled",
    "erp push": "tryton+https://dockprice@erp.example.com/company moves --write",
    "erp undo": "tryton+https://dockprice@erp.example.com/company moves --write",
    "prepare": "--sales sales.csv --purchase-orders orders.csv --start 2027-01-04 --out scenario",
    "template": "--out scenario.xlsx",
    "check": "scenario",
    "simulate": "scenario --costs plan/costs.csv --out simulated",
    "calibrate": "scenario --orders orders.csv --out fitted",
    "whatif": "scenario --change 'demand*1.2' --out busier",
    "backtest": "scenario --weeks 8 --forecast-error 0.2 --out backtest",
    "emulator train": "scenario --decisions log.csv --out model",
    "estimate fit": "history.csv --sites sites.csv --out model",
    "estimate predict": "model queries.csv --out answers.csv",
    "estimate evaluate": "history.csv --split 2026-11-01 --out evaluation",
    "generate": "--products 2000 --nodes 12 --out made-up",
    "publish scenario": "scenario --wait",
    "publish history": "--sales sales.csv --network network --start 2027-01-04 --wait",
    "publish receipts": "receipts.csv --orders orders.csv",
    "submit": "scenario --hold --out plan",
    "runs list": "--limit 5",
    "runs show": "latest",
    "runs export": "latest --out plan",
    "runs promote": "latest --reason 'Checked with the sites'",
    "runs resend": "--series default",
    "runs cancel": "latest",
    "runs prune": "--older-than 90 --dry-run",
    "series set": "--schedule 'Monday 06:00' --time-zone Europe/London",
    "series list": "",
    "request fit": "history.csv --name unloading",
    "request predict": "unloading queries.csv --out answers.csv",
    "request schedule": "orders.csv --capacity limits.csv --today 2027-01-04 --out moves",
    "request replay": "past-orders.csv --out replayed",
    "request train": "scenario --decisions log.csv --name buying",
    "request whatif": "scenario --change 'demand*1.2' --out busier",
    "request list": "--limit 5",
    "models list": "",
    "models add": "emulator model --name buying",
    "models export": "emulator buying --out model",
    "fetch-kafka": "",
    "up": "--workers 2",
    "serve": "simulator",
    "migrate": "",
    "doctor": "--json",
}
_START = (
    "Start with dockprice demo, or with dockprice replay on an export of your own. "
    "For a command's options and an example: dockprice COMMAND --help"
)


def arrange(root: Any) -> None:
    """`root` is the command that Typer has built."""
    panels = {name: title for title, names in GROUPS.items() for name in names}
    root.commands = {name: root.commands[name] for name in sorted(root.commands, key=list(panels).index)}
    for name, command in root.commands.items():
        command.rich_help_panel = panels[name]
    for path, command in walk(root):
        own = (
            f"dockprice {name} {rest}".strip() for name, rest in EXAMPLES.items() if _is_within(name, path)
        )
        command.epilog = "\n\n".join(f"Example: {example}" for example in own) if path else _START
        for parameter in command.get_params(command.context_class(command)):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""


def walk(command: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The command and all below it, each with the words that name it."""
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from walk(inner, f"{path} {name}".strip())


def _is_within(name: str, path: str) -> bool:
    return path in (name, name.split()[0])
