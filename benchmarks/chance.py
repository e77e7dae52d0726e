"""`schedule` under chance: what really happens after it, whether it knew, and what it costs to run.

python -m benchmarks.chance                  calibration on made-up books, and speed
python -m benchmarks.chance HISTORY LIMITS   real lateness: the first four weeks are learned from, the rest
scored

HISTORY has order, vendor, node, due_on, received_on and pallets, and LIMITS a daily limit in pallets for each
node and weekday. The scoring here shares no code with the product.
"""
