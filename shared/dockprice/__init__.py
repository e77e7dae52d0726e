"""Find the cost per node and week that makes a retailer's purchases add up to its labour plan.

These names are the public API, which later releases keep. So are the classes of
`dockprice.emulation.modules`. Everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dockprice.base.problems import InputError as InputError
    from dockprice.base.problems import Problem as Problem
    from dockprice.base.progress import Progress as Progress
    from dockprice.emulation.hybrid.loop import Modules as Modules
    from dockprice.emulation.hybrid.loop import emulate as emulate
    from dockprice.emulation.hybrid.state import State as State
    from dockprice.emulation.hybrid.state import Step as Step
    from dockprice.emulation.models.emulator import Emulator as Emulator
    from dockprice.emulation.models.files import load_emulator as load_emulator
    from dockprice.replaying.api import replay as replay
    from dockprice.replaying.result import ReplayResult as ReplayResult
    from dockprice.replaying.result import ReplaySummary as ReplaySummary
    from dockprice.report.calibration.files import write_calibration as write_calibration
    from dockprice.report.replay.files import write_replay as write_replay
    from dockprice.report.schedule.files import write_schedule as write_schedule
    from dockprice.report.tracking.files import write_tracking as write_tracking
    from dockprice.running.api import search as search
    from dockprice.running.api import simulate as simulate
    from dockprice.scenario.limits import Limit as Limit
    from dockprice.scenario.limits import Load as Load
    from dockprice.scenario.limits import NodeWeek as NodeWeek
    from dockprice.scenario.loading import load_scenario as load_scenario
    from dockprice.scenario.model import Scenario as Scenario
    from dockprice.scenario.settings import Buying as Buying
    from dockprice.scenario.settings import Economics as Economics
    from dockprice.scenario.settings import SearchOptions as SearchOptions
    from dockprice.scenario.settings import Settings as Settings
    from dockprice.scheduling.api import schedule as schedule
    from dockprice.scheduling.result import ScheduleResult as ScheduleResult
    from dockprice.scheduling.result import ScheduleSummary as ScheduleSummary
    from dockprice.searching.cost_search import Candidate as Candidate
    from dockprice.searching.cost_search import CostSearch as CostSearch
    from dockprice.searching.result import Deviation as Deviation
    from dockprice.searching.result import Iteration as Iteration
    from dockprice.searching.result import Permission as Permission
    from dockprice.searching.result import Reason as Reason
    from dockprice.searching.result import SearchResult as SearchResult
    from dockprice.searching.result import Summary as Summary
    from dockprice.searching.result import TradeOff as TradeOff
    from dockprice.simulation.reference.policy import Policy as Policy
    from dockprice.simulation.reference.situations import CustomerOrder as CustomerOrder
    from dockprice.simulation.reference.situations import Receipt as Receipt
    from dockprice.simulation.reference.situations import Review as Review
    from dockprice.simulation.reference.situations import Route as Route
    from dockprice.simulation.result import SimulationResult as SimulationResult
    from dockprice.simulation.result import SimulationSummary as SimulationSummary
    from dockprice.tables.options import ReadOptions as ReadOptions
    from dockprice.tracking.api import calibrate as calibrate
    from dockprice.tracking.api import track as track
    from dockprice.tracking.calibration.result import CalibrationResult as CalibrationResult
    from dockprice.tracking.calibration.result import CalibrationSummary as CalibrationSummary
    from dockprice.tracking.result import TrackingResult as TrackingResult
    from dockprice.tracking.result import TrackingSummary as TrackingSummary

# Loaded on first use, so that the command line starts without numpy.
_MODULES = {
    "Buying": "scenario.settings",
    "CalibrationResult": "tracking.calibration.result",
    "CalibrationSummary": "tracking.calibration.result",
    "Candidate": "searching.cost_search",
    "CostSearch": "searching.cost_search",
    "CustomerOrder": "simulation.reference.situations",
    "Deviation": "searching.result",
    "Economics": "scenario.settings",
    "Emulator": "emulation.models.emulator",
    "InputError": "base.problems",
    "Iteration": "searching.result",
    "Limit": "scenario.limits",
    "Load": "scenario.limits",
    "Modules": "emulation.hybrid.loop",
    "NodeWeek": "scenario.limits",
    "Permission": "searching.result",
    "Policy": "simulation.reference.policy",
    "Problem": "base.problems",
    "Progress": "base.progress",
    "ReadOptions": "tables.options",
    "Reason": "searching.result",
    "Receipt": "simulation.reference.situations",
    "ReplayResult": "replaying.result",
    "ReplaySummary": "replaying.result",
    "Review": "simulation.reference.situations",
    "Route": "simulation.reference.situations",
    "Scenario": "scenario.model",
    "ScheduleResult": "scheduling.result",
    "ScheduleSummary": "scheduling.result",
    "SearchOptions": "scenario.settings",
    "SearchResult": "searching.result",
    "Settings": "scenario.settings",
    "SimulationResult": "simulation.result",
    "SimulationSummary": "simulation.result",
    "State": "emulation.hybrid.state",
    "Step": "emulation.hybrid.state",
    "Summary": "searching.result",
    "TrackingResult": "tracking.result",
    "TrackingSummary": "tracking.result",
    "TradeOff": "searching.result",
    "calibrate": "tracking.api",
    "emulate": "emulation.hybrid.loop",
    "load_emulator": "emulation.models.files",
    "load_scenario": "scenario.loading",
    "replay": "replaying.api",
    "schedule": "scheduling.api",
    "search": "running.api",
    "simulate": "running.api",
    "track": "tracking.api",
    "write_calibration": "report.calibration.files",
    "write_replay": "report.replay.files",
    "write_schedule": "report.schedule.files",
    "write_tracking": "report.tracking.files",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'dockprice' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dockprice.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
