"""Fill numba's cache once, so that the test workers and the services do not each compile the simulator."""

import dockprice
from dockprice.generating.retailer import generate_scenario

if __name__ == "__main__":
    dockprice.search(generate_scenario(20, 3, weeks=2)[0], iterations=1, trials=1)
