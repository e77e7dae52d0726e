"""`dockprice serve emulator`: trains models of a buying system, and answers what-ifs."""

from typing import NoReturn

from dockprice.emulation.models.files import load_emulator, write_emulator
from dockprice.emulation.training.decision_log import read_decisions
from dockprice.emulation.training.fitting import train_emulator
from dockprice.messaging.messages import RetrainEmulator, RunWhatIf, TrainEmulator
from dockprice.report.whatif.files import write_whatif
from dockprice.report.whatif.page import headline
from dockprice.scenario.costs import read_costs
from dockprice.serving.service import Service
from dockprice.serving.worker import TaskResult, Worker
from dockprice.serving.workspace import workspace
from dockprice.store.scenarios import scenario_from
from dockprice.store.series import check_name
from dockprice.whatif.comparison import run_whatif


def main() -> NoReturn:
    Worker(Service("emulator"), {TrainEmulator: train, RetrainEmulator: retrain, RunWhatIf: answer}).run()


def train(service: Service, task: TrainEmulator) -> TaskResult:
    check_name(task.name, "a model")
    scenario = scenario_from(service.fetch(task.scenario))
    with workspace(service) as space:
        decisions = read_decisions(space.files(task.decisions), scenario) if task.decisions else None
        training = train_emulator(scenario, kind=task.kind, decisions=decisions)
        space.warn([*(decisions.warnings if decisions else ()), *training.emulator.notes])
        write_emulator(training, folder := space.new_folder())
        return space.stored_model(
            "emulator", task.name, folder, scenario=task.scenario, decisions=task.decisions
        )


def retrain(service: Service, task: RetrainEmulator) -> TaskResult:
    return train(service, TrainEmulator(task.task_id, task.name, task.scenario, decisions=task.decisions))


def answer(service: Service, task: RunWhatIf) -> TaskResult:
    scenario = scenario_from(service.fetch(task.scenario))
    with workspace(service) as space:
        label, model = space.model("emulator", task.emulator) if task.emulator else (None, None)
        whatif = run_whatif(
            scenario,
            task.changes,
            emulator=load_emulator(model) if model else None,
            costs=read_costs(space.files(task.costs), scenario, warn=space.warn) if task.costs else None,
            sweep=task.sweep,
            trials=task.trials,
            workers=1,
        )
        space.warn(whatif.notes)
        write_whatif(whatif, folder := space.new_folder())
        return space.stored_files(task, folder, model=label, answer=headline(whatif))
