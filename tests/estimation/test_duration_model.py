import io
import json
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.estimation.durations.boosting import splits_in_time
from dockprice.estimation.durations.evaluation import evaluate_durations
from dockprice.estimation.durations.files import fit_from_files, predict_from_files
from dockprice.estimation.durations.fitting import fit_durations
from dockprice.estimation.durations.storing import model_from_bytes, model_to_bytes
from dockprice.estimation.history_files import read_durations
from tests.problems import refused


def hourly(minutes, sites=("A",)):
    times = [datetime(2024, 1, 1) + timedelta(hours=hour) for hour in range(len(minutes))]
    return pl.DataFrame({"site": np.resize(sites, len(minutes)), "time": times, "minutes": minutes})


def scores(answers, actual):
    return {
        "bias": answers["mean"].sum() / actual.sum() - 1,
        "coverage": actual.is_between(answers["p10"], answers["p90"]).mean(),
        "mae": {point: (answers[point] - actual).abs().mean() for point in ("mean", "median", "min_mape")},
        "mape": {
            point: (answers[point] / actual - 1).abs().mean() for point in ("mean", "median", "min_mape")
        },
    }


def test_each_answer_is_best_at_its_own_job(model, planted):
    later = planted[1]
    found = scores(model.predict(later), later["minutes"])
    assert abs(found["bias"]) < 0.03
    assert 0.76 < found["coverage"] < 0.85
    assert min(found["mae"], key=found["mae"].get) == "median"
    assert min(found["mape"], key=found["mape"].get) == "min_mape"


def test_sites_with_no_history_get_wider_and_still_calibrated_answers(model, planted):
    later, new = planted[1:3]
    answers, usual = model.predict(new), model.predict(later)
    assert 0.7 < scores(answers, new["minutes"])["coverage"] < 0.9
    assert (answers["p90"] / answers["p10"]).mean() > (usual["p90"] / usual["p10"]).mean()


def test_static_facts_given_later_shape_a_new_sites_answer(model, planted):
    queries = hourly([0.0] * 48, ("small", "large"))
    facts = pl.DataFrame({"site": ["small", "large"], "area": [1.0, 10.0], "kind": "hub"})
    small, large = model.predict(queries, facts)["median"].to_numpy().reshape(-1, 2).mean(axis=0)
    assert large > 1.1 * small


def test_quantiles_never_cross_whatever_the_site_or_date(model):
    queries = hourly([0.0] * 500, ("S0001", "S0022", "nowhere")).with_columns(
        pl.col("time").dt.offset_by("70y")
    )
    answers = model.predict(queries, percentiles=(99.9, 10, 0.1, 49, 51, 90))
    rising = answers["p0.1", "p10", "p49", "median", "p51", "p90", "p99.9"].to_numpy()
    assert (np.diff(rising) > 0).all() and (rising > 0).all()
    assert (answers["min_mape"] <= answers["median"]).all()


def test_tuning_tests_only_on_rows_later_than_it_trains_on():
    assert [(train[-1], test[0], test[-1]) for train, test in splits_in_time(60)] == [
        (29, 30, 39),
        (39, 40, 49),
        (49, 50, 59),
    ]


def test_a_weekday_effect_is_learned():
    history = hourly(np.random.default_rng(0).normal(10, 1, 2000))
    history = history.with_columns(pl.col("minutes") * (1 + (pl.col("time").dt.weekday() == 7)))
    queries = pl.DataFrame({"site": "A", "time": [datetime(2030, 6, 1, 12), datetime(2030, 6, 2, 12)]})
    assert fit_durations(history).predict(queries)["mean"].to_list() == pytest.approx([10, 20], rel=0.08)


def test_a_model_survives_as_bytes(model, planted):
    queries = pl.concat(
        [planted[1].head(50), planted[2].head(50), hourly([0.0], ("nowhere",))], how="vertical_relaxed"
    )
    data = model_to_bytes(model)
    restored = model_from_bytes(data)
    assert restored.predict(queries).equals(model.predict(queries))
    assert model_to_bytes(restored) == data


def test_the_order_of_rows_does_not_change_the_model():
    history = hourly(np.random.default_rng(0).gamma(3, 4, 200), list("ABCDE"))
    assert model_to_bytes(fit_durations(history)) == model_to_bytes(fit_durations(history.reverse()))


def test_damaged_and_later_models_are_refused(model):
    data = model_to_bytes(model)
    for damaged in b"", data[: len(data) // 2], data[:5000] + bytes(20) + data[5020:]:
        with refused("damaged-file"):
            model_from_bytes(damaged)
    with zipfile.ZipFile(later := io.BytesIO(), "w") as archive:
        archive.writestr("model.json", json.dumps({"kind": "dockprice duration model", "format_version": 2}))
    with pytest.raises(InputError, match="format 2"):
        model_from_bytes(later.getvalue())


@pytest.mark.parametrize("minutes", [0.0, 7.0, 50_000.0])
def test_one_site_with_constant_columns_gets_its_constant_back(minutes):
    history = hourly([minutes] * 20).with_columns(time=datetime(2024, 1, 1))
    fitted = fit_durations(history, pl.DataFrame({"site": ["A"], "area": [3.0], "empty": [None]}))
    assert fitted.predict(hourly([0.0] * 4, ("A", "B"))).to_numpy() == pytest.approx(minutes, rel=1e-4)


def test_durations_of_zero_show_in_the_low_quantiles_and_the_mean():
    random = np.random.default_rng(0)
    history = hourly(np.where(random.random(1500) < 0.3, 0, random.uniform(8, 12, 1500)))
    answers = fit_durations(history).predict(history)
    assert answers["p10"].median() == 0
    assert answers["mean"].mean() == pytest.approx(7, rel=0.06)
    assert 8 < answers["median"].median() < 11


@pytest.mark.parametrize(
    "minutes, cause", [([5.0] * 19, "at least 20"), ([5.0] * 30 + [-1.0], "0 to"), ([np.nan] * 30, "0 to")]
)
def test_unusable_history_is_refused(minutes, cause):
    with pytest.raises(InputError, match=cause):
        fit_durations(hourly(minutes))


def test_the_baselines_match_a_hand_calculation():
    # 08:00 always took 10 minutes and 09:00 took 20. The test has 08:05 at 8, and 12:00, which is new, at 30.
    times = [datetime(2024, 1, day, hour) for day in range(1, 11) for hour in (8, 9)]
    times += [datetime(2024, 1, 11, 8, 5), datetime(2024, 1, 11, 12)]
    history = pl.DataFrame({"site": "A", "time": times, "minutes": [10.0, 20.0] * 10 + [8.0, 30.0]})
    evaluation = evaluate_durations(history, None, date(2024, 1, 11))
    rows = {row["method"]: row for row in evaluation.comparison.iter_rows(named=True)}
    assert [rows["average"][name] for name in ("unanswered", "mape", "mae", "bias")] == [1, 0.25, 2, 0.25]
    assert [rows["site median"][name] for name in ("unanswered", "mae", "mae_common")] == [0, 11, 7]
    assert "too little" in evaluation.verdict


@pytest.mark.slow
def test_clusters_are_said_to_help_where_they_were_planted(planted):
    history = pl.concat(planted[:2])
    assert evaluate_durations(history, None, date(2024, 1, 22)).verdict.startswith("The clusters help")


def test_taxi_times_are_estimated_within_the_targets(reference_material, tmp_path):
    folder = reference_material / "data" / "durations"
    history = read_durations(folder / "history.csv.gz")
    before = history["time"] < datetime(2008, 5, 25)
    history.filter(before).write_csv(tmp_path / "train.csv")
    history.filter(~before).write_csv(tmp_path / "test.csv")
    answers = predict_from_files(
        fit_from_files(tmp_path / "train.csv", folder / "sites.csv"), tmp_path / "test.csv"
    )
    found = scores(answers, history.filter(~before)["minutes"])
    assert len(answers.drop_nulls().drop_nans()) == (~before).sum()
    assert found["mape"]["min_mape"] <= 0.244
    assert found["mae"]["median"] <= 3.62
    assert abs(found["bias"]) < 0.03
    assert 0.75 <= found["coverage"] <= 0.88
