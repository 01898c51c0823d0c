"""Limits on real data. Each set is scored with coefficients that were fitted without it."""

import numpy as np
import pytest

from scripts import reference_data
from scripts.reference_data import EVERY_SET, SETS, STAND_INS, held_out, holdings_of
from scripts.scoring import alarm, live
from scripts.scoring.forecast import hindcast_set
from tecforecast.core import grid
from tecforecast.forecasting import Conditions
from tecforecast.models.coefficients import Coefficients
from tecforecast.verification import alarm_scores, tables
from tecforecast.verification.hindcast import run_hindcast
from tests.support.made import H

# The RMSE of persistence [TECU] as measured independently, and the share of it that `adaptive` may not pass.
LIMITS = {
    "code40": (2.45, 0.71),
    "code70": (1.75, 0.705),
    "athens": (4.55, 0.755),
    "glotec": (3.54, 0.69),
    "code2025": (7.27, 0.70),
}


@pytest.mark.parametrize("name", LIMITS)
def test_skill_and_coverage(real, name):
    every = 18 if SETS[name].place else 6  # a station has years; 18 h still meets the same four hours of the day
    result = hindcast_set(real, name, ["adaptive", "stankov", "persistence"], every)
    scores = tables.score_table(result, ("all", "activity")).set_index(["model", "group"])
    persistence, limit = LIMITS[name]
    ratio = scores.rmse / scores.rmse["persistence", "all"]
    assert scores.rmse["persistence", "all"] == pytest.approx(persistence, rel=0.015)
    assert ratio["adaptive", "all"] <= limit
    assert ratio["adaptive", "all"] < ratio["stankov", "all"] <= 0.85
    for model in ("adaptive", "stankov"):
        assert 87 <= scores.coverage_pct[model, "all"] <= (95 if name == "code2025" else 93)  # it has only 18 days
        assert scores.coverage_pct[model, "storm"] >= 80
        width = (result.forecasts[model]["upper"] - result.forecasts[model]["lower"]).mean((0, 2))
        assert width[0] < width[2] < width[-1]
    bands = tables.reliability_table(result).query("model == 'adaptive'")
    assert np.average(np.abs(bands.probability - bands.frequency), weights=bands.cases) < 0.03


def test_the_networks_carry_the_gain_at_solar_maximum(real):
    scores = tables.score_table(hindcast_set(real, "jpl2000", ["adaptive", "persistence"]), ("all",))
    assert scores.rmse[0] / scores.rmse[1] <= 0.79 and 87 <= scores.coverage_pct[0] <= 93


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("table", ["adaptive", "spread", "error_shape"])
def test_held_out_coefficients_were_fitted_on_the_other_sets(name, table):
    remark = held_out(name).read_bytes(f"{table}.csv").decode().splitlines()[0]
    assert set(remark.partition("Fitted on ")[2].split()) - set(STAND_INS) == set(SETS) - {name}


def test_packing_the_held_out_coefficients_again_gives_the_same_bytes(tmp_path):
    reference_data.unpack_held_out(tmp_path / "unpacked")
    assert {folder.name for folder in (tmp_path / "unpacked").iterdir()} == set(EVERY_SET)
    reference_data.pack_held_out(tmp_path / "unpacked", tmp_path / "again.zip")
    assert (tmp_path / "again.zip").read_bytes() == reference_data.HELD_OUT_FILE.read_bytes()


@pytest.mark.parametrize("name", ["code2023", "code2025"])
def test_the_stand_ins_copy_of_a_held_out_set_is_left_out_with_it(name):
    span = SETS[name].issues(SETS[name].fitted)

    def meets(coefficients):
        return any(row[0] <= span[-1] and row[1] >= span[0] for row in coefficients.table("fitted_on").values())

    assert meets(Coefficients()) and not meets(held_out(name))


@pytest.mark.parametrize("model", ["adaptive", "stankov"])
@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("code40", "2015-03-16"),
        ("code70", "2015-03-16"),
        ("code2023", "2023-04-22"),
        ("standin2024", "2024-05-10"),
        ("standin2024", "2024-10-10"),
    ],
)
def test_great_storms_give_sane_and_smooth_forecasts(real, model, name, start):
    conditions = Conditions(coefficients=held_out(name))
    result = run_hindcast(
        holdings_of(real, name), EVERY_SET[name].place, range(H(start), H(start) + 72, 3), [model], conditions
    )
    fields = result.forecasts[model]
    ratio = fields["tec"] / fields["w_reference"]
    assert ratio.min() > 0.1 and ratio.max() < 3
    assert (fields["lower"] > 0).all()
    assert (fields["lower"] <= fields["tec"]).all()
    assert (fields["tec"] < fields["upper"]).all()
    if EVERY_SET[name].place is None:
        seen = ~np.isnan(result.observed).any(2)
        bends = [
            np.abs(np.diff(maps[seen].reshape(-1, *grid.SHAPE), 2, axis=1)).mean()
            for maps in (fields["tec"], result.observed)
        ]
        # The paper's method fits each node alone, and is rougher than a model's output such as the stand-in.
        assert bends[0] < {"adaptive": 1.1, "stankov": 2 if name in STAND_INS else 1.35}[model] * bends[1]


@pytest.mark.parametrize(("name", "day"), [("code40", "2016-05-01"), ("glotec", "2026-07-10")])
def test_scores_on_fitted_data_are_flagged(real, name, day):
    def in_sample(conditions):
        return run_hindcast(real, SETS[name].place, [H(day)], ["persistence"], conditions).provenance.in_sample

    assert in_sample(Conditions()) and not in_sample(Conditions(coefficients=held_out(name)))


def test_noisy_real_time_maps_are_weighed_better_than_ignored_or_trusted(real):
    mse, coverage = live.replay(real, "Structured error, a week of overlap", every=7)
    assert mse["weighed"].mean() < min(mse["ignored"].mean(), mse["trusted"].mean())
    assert coverage["weighed"].min() >= 85 and coverage["weighed"].max() <= 95 and coverage["trusted"][0] < 75


def test_on_real_maps_that_set_nothing_the_alarm_is_rare_and_skilful(real):
    found = alarm.pooled([alarm.measure(real, name) for name in alarm.GROUPS["**All real maps**"]])
    count, came, said, green = alarm.at_low_kp(found.issues)
    assert count > 150
    assert came <= 0.1
    assert said <= 0.05
    assert green >= 0.5
    scores = alarm_scores.table(found.issues).set_index("group")
    assert scores.brier_skill["all"] >= 0.35
    assert scores.brier_skill_vs_now["all"] > 0
    warned = found.issues.level_ahead >= 2
    assert found.issues.p_storm[warned].min() >= 0.5 > found.issues.p_storm[~warned].max()
