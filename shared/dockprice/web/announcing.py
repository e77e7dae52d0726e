"""On the services, the workspaces' agreed changes go out on a topic."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dockprice.messaging.messages import AgreementChanged
from dockprice.web.workspaces import DEMO
from dockprice.workspace import announcements
from dockprice.workspace.storage import Workspace, names

if TYPE_CHECKING:
    from dockprice.messaging.broker import Broker


def has_broker() -> bool:
    return bool(os.environ.get("DOCKPRICE_DATABASE_URL") and os.environ.get("DOCKPRICE_KAFKA"))


class Announcer:
    """It asks nothing of the broker until there is something to send."""

    def announce(self, space: Workspace) -> int:
        return 0 if space.name == DEMO else announcements.announce(space, self._send)

    def announce_all(self, home: Path) -> None:
        for name in names(home):
            self.announce(Workspace(home, name))

    def _send(self, messages: Sequence[AgreementChanged]) -> None:
        self._broker.ensure_topics()
        self._broker.send(*messages)

    @cached_property
    def _broker(self) -> "Broker":
        from dockprice.messaging.broker import Broker
        from dockprice.messaging.settings import KafkaSettings
        from dockprice.serving.environment import read_environment

        return Broker(read_environment(KafkaSettings))
