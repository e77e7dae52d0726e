"""Fill numba's cache once, so that the test workers and the services do not each compile the kernels."""

import tempfile
from pathlib import Path

from dockprice.generating.precompiling import KERNELS

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for compile_kernel in KERNELS.values():
            compile_kernel(Path(scratch))
