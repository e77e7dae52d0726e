"""`dockprice doctor`."""

import json

import typer

from dockprice.cli.connecting import JsonOption
from dockprice.serving.extras import require


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(as_json: JsonOption = False) -> None:
    """Check a deployment's connections, rights, topics and versions, and say what to mend."""
    require("services")
    from dockprice.cli.terminal import say
    from dockprice.serving.doctor.deployment import examine

    findings = []
    for finding in examine():
        findings.append(finding)
        if not as_json:
            say(f"{finding.status:<9}{finding.subject:<13}{finding.message}")
    problems = sum(finding.status == "problem" for finding in findings)
    if as_json:
        typer.echo(json.dumps([finding._asdict() for finding in findings], indent=2))
    else:
        say(f"Problems to mend: {problems}." if problems else "No problem was found.")
    raise typer.Exit(1 if problems else 0)
