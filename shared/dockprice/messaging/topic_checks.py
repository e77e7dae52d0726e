"""What is wrong with topics that someone else has made or changed."""

from collections.abc import Iterator

from dockprice.messaging.broker import Broker
from dockprice.messaging.topics import Topic


def topic_problems(broker: Broker) -> Iterator[str]:
    """A sentence for each, with its remedy. None stops the services, which partly work with such topics."""
    for topic, state in broker.topics.items():
        name, config = broker.settings.topic(topic), broker.topic_config(topic)
        if topic is Topic.COSTS and state.partitions > 1:
            yield (
                f"{name} has {state.partitions} partitions, so a consumer that reads only the first misses "
                "some series. Make it again with one; the coordinator then sends the costs again"
            )
        if config is None:
            if topic is Topic.COSTS:
                yield f"cannot tell whether {name} is compacted. Grant DescribeConfigs on it"
            continue
        policy = config.get("cleanup.policy", "delete")
        if topic is Topic.COSTS and policy != "compact":
            yield (
                f"{name} has cleanup.policy={policy}, so the broker deletes the costs in force when they "
                "grow old. Set cleanup.policy=compact"
            )
        if topic is not Topic.COSTS and "compact" in policy:
            yield (
                f"{name} has cleanup.policy={policy}, so the broker refuses its messages, which have no key. "
                "Set cleanup.policy=delete"
            )
