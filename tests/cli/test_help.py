import os
import re
import shlex
import subprocess
import sys

import pytest

from dockprice.cli.app import build_command
from dockprice.cli.help import EXAMPLES, walk

COMMANDS = dict(walk(build_command()))


def test_a_planners_commands_come_first_in_the_order_of_their_use(cli):
    listed = re.findall(r"^\W+([a-z-]+)  ", cli("--help").out, re.M)
    path = ["demo", "replay", "schedule", "workspace", "erp", "search", "up"]
    assert [name for name in listed if name in path] == path


@pytest.mark.parametrize("path", COMMANDS)
def test_help_has_an_example_and_no_type_on_a_flag(path, cli):
    shown = cli(*path.split(), "--help").out
    assert "bool" not in shown.lower()
    assert f"Example: dockprice {path}" in shown or not path


@pytest.mark.parametrize("path", EXAMPLES)
def test_an_example_is_a_whole_command(path):
    COMMANDS[path].make_context(
        path, shlex.split(EXAMPLES[path])
    )  # It raises if anything is wrong or absent.


def test_the_shell_can_complete_a_command():
    asked = {"_DOCKPRICE_COMPLETE": "complete_bash", "COMP_WORDS": "dockprice sc", "COMP_CWORD": "1"}
    ended = subprocess.run([sys.executable, "-m", "dockprice"], env=os.environ | asked, capture_output=True)
    assert ended.stdout.split() == [b"schedule"]
