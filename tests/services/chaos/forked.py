"""Services forked from a process that has imported them, so that a restart costs little."""

import multiprocessing
import os
from contextlib import suppress
from importlib import import_module

from dockprice.local.stack import ServiceProcess

_CONTEXT = multiprocessing.get_context("forkserver")
# Importing the estimator starts polars' threads, and a process forked after that waits for them for ever.
_NAMES = "coordinator", "emulator", "sampler", "simulator"
_CONTEXT.set_forkserver_preload([__name__, *(f"dockprice_{name}.service" for name in _NAMES)])


class ForkedService(ServiceProcess):
    def start(self):
        self.child = _Child(target=_serve, args=(self,), daemon=True)
        self.child.start()

    def __getstate__(self):
        return vars(self) | {"child": None}


class _Child(_CONTEXT.Process):
    """With as much of Popen's interface as `Process` uses."""

    def poll(self):
        return self.exitcode

    def send_signal(self, number):
        if self.exitcode is None:
            with suppress(ProcessLookupError):  # It has died, and the fork server has not yet said so.
                os.kill(self.pid, number)

    def wait(self, seconds=None):
        self.join(seconds)
        if self.exitcode is None:
            self.kill()
            self.join()


def _serve(process):
    process._follow_parent()
    os.environ.clear()
    os.environ.update(process._options["env"])
    with process.log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    import_module(f"dockprice_{process._command[-1]}.service").main()
