"""Read the promoted costs as a buying system would. It needs confluent-kafka and fastavro, not Dockprice.

    python examples/buying_system.py --kafka "$DOCKPRICE_KAFKA"

It prints each promotion as it comes into force, the cheapest node by the costs per unit in each week, and
any costs in other measures.
"""

import argparse
import io
import json
import uuid
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import fastavro
from confluent_kafka import Consumer
from fastavro.schema import fingerprint, to_parsing_canonical_form

SCHEMAS = Path(__file__).resolve().parents[1] / "schemas"


def known_schemas() -> dict[bytes, Any]:
    """By the ten bytes that a message starts with: C3 01 and the fingerprint of its schema."""
    schemas = [json.loads(path.read_text(encoding="utf-8")) for path in SCHEMAS.glob("CostsPromoted.v*.avsc")]
    return {
        b"\xc3\x01" + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO")): schema
        for schema in schemas
    }


def promotions(consumer: Consumer, series: str) -> Iterator[dict]:
    """Each promotion once and in order, although a message may come twice."""
    schemas, latest = known_schemas(), 0
    while True:
        message = consumer.poll(1)
        if message is None or message.error() or message.key() != series.encode():
            continue
        payload = message.value()
        event = fastavro.schemaless_reader(io.BytesIO(payload[10:]), schemas[payload[:10]], None)
        if event["promotion"] > latest:
            latest = event["promotion"]
            yield event


def show(event: dict) -> None:
    print(f"Promotion {event['promotion']}: {len(event['costs'])} costs from run {event['run_id']}")
    # A buying system adds costs[node, week] to each unit that an order would deliver there and then.
    costs = {(cost["node"], cost["week"]): cost["cost"] for cost in event["costs"]}
    for week in sorted({week for _, week in costs}):
        cost, node = min((cost, node) for (node, its_week), cost in costs.items() if its_week == week)
        print(f"  week of {week}: {node!r} is cheapest, at {cost:+.4f} a unit", flush=True)
    # On top of those, it adds each of these times the pallets, hours and so on of that category in the order.
    for other in event.get("other_costs", []):
        what = f"{other['measure']} of {other['category'] or 'all goods'} ({other['flow']})"
        print(
            f"  week of {other['week']}: at {other['node']!r}, {what} cost {other['cost']:+.4f}", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Print Dockprice's costs as they are promoted.")
    parser.add_argument("--kafka", required=True, help="bootstrap servers")
    parser.add_argument("--topic", default="dockprice.costs")
    parser.add_argument("--series", default="default")
    parser.add_argument("--count", type=int, help="stop after this many promotions")
    options = parser.parse_args()
    # A new group reads from the start, where the compacted topic still holds the costs in force.
    config = {
        "group.id": f"buying-{uuid.uuid4()}",
        "auto.offset.reset": "earliest",
        "enable.auto.commit": False,
    }
    with closing(Consumer({"bootstrap.servers": options.kafka, **config})) as consumer:
        consumer.subscribe([options.topic])
        for seen, event in enumerate(promotions(consumer, options.series), 1):
            show(event)
            if seen == options.count:
                break


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
