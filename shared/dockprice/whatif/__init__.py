"""What-ifs: a scenario as it is and as changed, on the same random draws.

On an emulator, the loop has no figures by node. For a change of `cost` or `close`, or for `--costs` with
buying ahead, the simulator therefore plays the loop's orders, and every figure but the target position comes
from that. The emulator learns only a review's usual order, and the simulator's rule brings orders forward.

The simulator cannot use learned fill rates or `lead_time_samples`. With either, the loop's own figures are
kept, and only those by node use the scenario's deliveries. If buying ahead is on as well, all figures use the
scenario's deliveries. A warning says which applies.

By default there are at least 20 trials, and more for a small catalogue. Above 20, their number is rounded up
to a multiple of 20.
"""
