"""Limits on real data. Each set is scored with coefficients that were fitted without it."""

import numpy as np
import pytest

from scripts.reference_data import SETS, held_out
from scripts.scoring import forecast as accuracy
from scripts.scoring import live
from tecforecast import grid
from tecforecast.verification import tables
from tecforecast.verification.hindcast import hindcast
from tests.support.made import H

# The RMSE of persistence [TECU] as measured independently, and the share of it that a per-lead ridge reached.
LIMITS = {
    "code40": (2.45, 0.733),
    "code70": (1.75, 0.750),
    "athens": (4.55, 0.774),
    "glotec": (3.54, 0.728),
    "code2025": (7.27, 0.740),
}


@pytest.mark.parametrize("name", LIMITS)
def test_skill_and_coverage(real, name):
    result = accuracy.run(real, name, ["adaptive", "stankov", "persistence"])
    scores = tables.score_table(result, ("all", "activity")).set_index(["model", "group"])
    persistence, limit = LIMITS[name]
    ratio = scores.rmse / scores.rmse["persistence", "all"]
    assert scores.rmse["persistence", "all"] == pytest.approx(persistence, rel=0.015)
    assert ratio["adaptive", "all"] <= limit
    assert ratio["adaptive", "all"] < ratio["stankov", "all"] <= 0.85
    for model in ("adaptive", "stankov"):
        assert 87 <= scores.coverage_pct[model, "all"] <= 93
        assert scores.coverage_pct[model, "storm"] >= 80
        width = (result.forecasts[model]["upper"] - result.forecasts[model]["lower"]).mean((0, 2))
        assert width[0] < width[2] < width[-1]
    bands = tables.reliability_table(result).query("model == 'adaptive'")
    assert np.average(np.abs(bands.probability - bands.frequency), weights=bands.cases) < 0.03


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("table", ["adaptive", "spread", "error_shape"])
def test_held_out_coefficients_were_fitted_on_the_other_sets(name, table):
    remark = (held_out(name).folder / f"{table}.csv").read_text().splitlines()[0]
    assert set(remark.partition("Fitted on ")[2].split()) == set(SETS) - {name}


@pytest.mark.parametrize("model", ["adaptive", "stankov"])
@pytest.mark.parametrize(
    ("name", "start"), [("code40", "2015-03-16"), ("code70", "2015-03-16"), ("code2023", "2023-04-22")]
)
def test_great_storms_give_sane_and_smooth_forecasts(real, model, name, start):
    conditions = accuracy.Conditions(coefficients=held_out(name))
    result = hindcast(real, SETS[name].place, range(H(start), H(start) + 72, 3), [model], conditions)
    fields = result.forecasts[model]
    ratio = fields["tec"] / fields["normal"]
    assert ratio.min() > 0.1 and ratio.max() < 3
    assert (
        (fields["lower"] > 0).all()
        and (fields["lower"] <= fields["tec"]).all()
        and (fields["tec"] < fields["upper"]).all()
    )
    if SETS[name].place is None:
        seen = ~np.isnan(result.observed).any(2)
        bends = [
            np.abs(np.diff(maps[seen].reshape(-1, *grid.SHAPE), 2, axis=1)).mean()
            for maps in (fields["tec"], result.observed)
        ]
        assert bends[0] < 1.3 * bends[1]


@pytest.mark.parametrize(("name", "day"), [("code40", "2016-05-01"), ("glotec", "2026-07-10")])
def test_scores_on_fitted_data_are_flagged(real, name, day):
    def in_sample(conditions):
        return hindcast(real, SETS[name].place, [H(day)], ["persistence"], conditions).provenance.in_sample

    assert in_sample(accuracy.Conditions()) and not in_sample(accuracy.Conditions(coefficients=held_out(name)))


def test_noisy_real_time_maps_are_weighed_better_than_ignored_or_trusted(real):
    squares, coverage = live.replay(real, "Structured error, a week of overlap", every=7)
    assert squares["weighed"].mean() < min(squares["ignored"].mean(), squares["trusted"].mean())
    assert coverage["weighed"].min() >= 85 and coverage["weighed"].max() <= 95 and coverage["trusted"][0] < 75
