"""The model's constants, which both engines follow. `docs/model.md` gives the reasons."""

import numpy as np
from scipy import special

# A warehouse's cost of lost sales and overage is piecewise linear, with breaks at these many standard
# deviations from its mean demand. A unit between two breaks is needed with the chance at their middle.
BREAKS = np.array([-1.0, -0.4, 0.0, 0.4, 1.0, 2.0])
CHANCE_NEEDED = np.append(special.ndtr(-np.append(-1.7, (BREAKS[:-1] + BREAKS[1:]) / 2)), 0.0)

# Bounds of a service level that is derived from margins, or moved by capacity costs.
LOWEST_SERVICE = 0.5
HIGHEST_SERVICE = 0.995

# Variance within this part of the mean counts as Poisson's.
POISSON_BAND = 0.01

# A route's tie offset is at most this part of the spread of the product's freight costs, or of its stake.
OFFSET_OF_SPREAD = 0.02
OFFSET_OF_STAKE = 1e-4

# With elastic buying, products' stakes differ by up to this part, so that equal products give way in turn.
STAKE_SCATTER = 0.05

# Of warehouses that are otherwise equal, the first is preferred by this part of the stake or level.
FIRST_WINS = 1e-7

# The response only steers the search, so it is measured on no more than this many of a product's trials.
MEASURED_TRIALS = 3

# The response of elastic buying is measured this far to either side of the newsvendor ratio.
ELASTIC_WIDTH = 0.15


# Splitting a few units off to another node must save as much as shipping this many from a remote node costs.
TRIVIAL_SAVING = 5.0

# Buying ahead starts when it saves a little less than holding costs, and is whole at a little more.
# This is the width of that band, as a part of the holding cost. Equal products then share the work.
AHEAD_BAND = 0.2

# For buying ahead, a year in stock costs at least this part of a unit's value, so that it is never free.
LEAST_HOLDING_RATE = 0.01

# Demand falls short of its mean by this many standard deviations on average, counting 0 when it does not.
MEAN_SHORTFALL = 0.4
LONGEST_LEFT_OVER = 365.0  # days

# By default, an order is large from this part of what an average node receives in a week.
LARGE_ORDER = 0.02

# A route that is dearer by g gets a response of this over g for each unit, however wide the gap is.
FAR_RESPONSE = 0.02
