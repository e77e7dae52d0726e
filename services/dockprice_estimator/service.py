"""`dockprice serve estimator`: scenarios from history, duration models, schedules and replays."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from sqlalchemy import Connection

from dockprice.estimation.durations.files import fit_from_files, load_model, predict_from_files, write_model
from dockprice.messaging.messages import (
    FitDurations,
    HistoryPublished,
    PredictDurations,
    ReceiptsPublished,
    ReplayOrders,
    ScenarioPublished,
    ScheduleOrders,
)
from dockprice.operations.prepare import PrepareOptions, prepare
from dockprice.operations.replay import ReplayOptions, replay
from dockprice.operations.schedule import ScheduleOptions, schedule
from dockprice.report.replay.text import replay_text
from dockprice.report.schedule.text import schedule_text
from dockprice.serving.service import Service
from dockprice.serving.worker import TaskResult, Worker
from dockprice.serving.workspace import workspace
from dockprice.store import blobs, series
from dockprice.store.scenarios import scenario_bytes
from dockprice.tables import ReadOptions, write_table
from dockprice_estimator.tracking import track


def main() -> NoReturn:
    Worker(
        Service("estimator"),
        {
            HistoryPublished: prepare_scenario,
            ReceiptsPublished: track,
            FitDurations: fit,
            PredictDurations: predict,
            ScheduleOrders: schedule_orders,
            ReplayOrders: replay_orders,
        },
    ).run()


def prepare_scenario(service: Service, task: HistoryPublished) -> TaskResult:
    rules = service.transact(lambda connection: series.ensure(connection, task.series))
    with workspace(service) as space:
        model, durations = space.model("durations", rules.durations) if rules.durations else (None, None)
        given, front = space.options(task, PrepareOptions)
        prepared, _ = prepare(replace(given, durations=durations), front, None)
    scenario = scenario_bytes(prepared.scenario)
    inputs = {"sales": task.sales, "purchase_orders": task.purchase_orders, "network": task.network}
    inputs |= {"inventory": task.inventory, "stockouts": task.stockouts, "forecasts": task.forecasts}
    sources = inputs | {
        "durations": model,
        "history": task.task_id,
        "estimator_version": version("dockprice"),
    }
    provenance = {name: source for name, source in sources.items() if source}
    event = ScenarioPublished(
        task.task_id, task.series, blobs.digest_of(scenario), provenance, task.decisions
    )
    account = "\n".join(f"{entry.kind}: {entry}" for entry in prepared.account.entries).replace("\0", "\\0")

    def save(connection: Connection) -> dict[str, str]:
        series.publish(connection, event, [scenario])
        return {"scenario": event.scenario, "account": account, **space.warnings}

    return TaskResult(save, events=(event,))


def fit(service: Service, task: FitDurations) -> TaskResult:
    series.check_name(task.name, "a model")
    with workspace(service) as space:
        history, sites = space.files(task.history), space.optional_files(task.sites)
        folder, (options, _) = space.new_folder(), space.options(task, ReadOptions)
        write_model(fit_from_files(history, sites, options, space.warn), folder)
        return space.stored_model("durations", task.name, folder, history=task.history, sites=task.sites)


def predict(service: Service, task: PredictDurations) -> TaskResult:
    with workspace(service) as space:
        label, model = space.model("durations", task.model)
        (options, _), file = space.options(task, ReadOptions), space.new_folder() / Path(task.file_name).name
        answers = predict_from_files(
            load_model(model), space.files(task.queries), None, (), options, space.warn
        )
        write_table(answers, file)
        return space.stored_files(task, file, model=label)


def schedule_orders(service: Service, task: ScheduleOrders) -> TaskResult:
    with workspace(service) as space:
        result = schedule(*space.options(task, ScheduleOptions), folder := space.new_folder())
        return space.stored_files(task, folder, answer=schedule_text(result).replace("\0", "\\0"))


def replay_orders(service: Service, task: ReplayOrders) -> TaskResult:
    with workspace(service) as space:
        result = replay(*space.options(task, ReplayOptions), folder := space.new_folder())
        return space.stored_files(task, folder, answer=replay_text(result).replace("\0", "\\0"))
