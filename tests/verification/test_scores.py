import numpy as np
import pytest
import scores as reference
import xarray as xr

from tecforecast.core.result import Provenance
from tecforecast.verification import scores, tables, verdicts
from tecforecast.verification.hindcast import Hindcast
from tests.support.made import START


def made_hindcast(spread=1.0, issues=120):
    random = np.random.default_rng(0)
    observed = random.uniform(5, 40, (issues, 24, 2))
    probability = random.random(observed.shape)
    stormy = random.random(observed.shape) < probability

    def model(error):
        tec = observed + random.normal(0.3, error, observed.shape)
        normal = np.where(stormy, observed / 1.6, observed)
        return {
            "tec": tec,
            "lower": tec - 2,
            "upper": tec + 1,
            "w_reference": normal,
            "p_storm_positive": probability,
            "p_storm_negative": 0 * tec,
        }

    forecasts = {"adaptive": model(spread), "median": model(3), "persistence": model(2)}
    observed[random.random(observed.shape) < 0.1] = np.nan
    forecasts["median"]["tec"][:5] = np.nan
    kp = np.where(np.arange(issues)[:, None] % 4 == 0, 14 / 3, np.full(24, 4.33))
    return Hindcast(START + 6 * np.arange(issues), None, forecasts, observed, 0 * probability, kp, (), Provenance())


def test_scores_agree_with_the_scores_package_on_the_same_pairs():
    hindcast = made_hindcast()
    table = tables.score_table(hindcast).set_index(["model", "by", "group"])
    pairs = ~np.isnan(hindcast.observed + hindcast.forecasts["median"]["tec"])
    groups = {("all", "all"): pairs, ("lead", "3"): pairs & (np.arange(24) == 2)[:, None]}
    groups["activity", "storm"] = pairs & (np.arange(120) % 4 == 0)[:, None, None]
    groups["hour", "0"] = pairs & ((6 * np.arange(120)[:, None] + np.arange(1, 25)) % 24 == 0)[..., None]
    for group, cells in groups.items():
        own = {name: xr.DataArray(values[cells]) for name, values in hindcast.forecasts["adaptive"].items()}
        tec = own["tec"]
        observed = xr.DataArray(hindcast.observed[cells])
        measures = reference.continuous
        persistence = xr.DataArray(hindcast.forecasts["persistence"]["tec"][cells])
        expected = {
            "cases": cells.sum(),
            "rmse": measures.rmse(tec, observed),
            "mae": measures.mae(tec, observed),
            "bias": measures.additive_bias(tec, observed),
            "correlation": measures.correlation.pearsonr(tec, observed),
            "interval_score": measures.interval_score(own["lower"], own["upper"], observed, 0.9)["total"],
            "relative_error_pct": 100 * abs(tec / observed - 1).mean(),
            "coverage_pct": 100 * ((own["lower"] <= observed) & (observed <= own["upper"])).mean(),
            "skill_vs_persistence": 1 - measures.rmse(tec, observed) / measures.rmse(persistence, observed),
        }
        assert table.loc[("adaptive", *group), list(expected)].tolist() == pytest.approx(
            [float(v) for v in expected.values()]
        )
    assert table.xs("all", level="by").cases.nunique() == 1


def test_the_bootstrap_interval_holds_the_true_skill_about_as_often_as_it_says():
    random = np.random.default_rng(1)
    limits = np.array(
        [scores.skill_interval(0.49 * random.gamma(4, size=90), random.gamma(4, size=90)) for _ in range(200)]
    )
    assert 0.88 <= ((limits[:, 0] < 0.3) & (limits[:, 1] > 0.3)).mean() <= 0.99


def test_honest_probabilities_lie_on_the_diagonal():
    bands = tables.reliability_table(made_hindcast()).query("model == 'adaptive' and sign == 'positive'")
    assert len(bands) == 9
    assert bands.frequency.tolist() == pytest.approx(bands.probability.tolist(), abs=0.05)


@pytest.mark.parametrize(
    ("spread", "issues", "words"),
    [(1, 120, "beats"), (3, 120, "is worse than"), (2, 120, "not clearly"), (1, 20, "cannot yet")],
)
def test_the_verdict_says_no_more_than_the_interval_allows(spread, issues, words):
    assert words in verdicts.verdict(tables.score_table(made_hindcast(spread, issues), ("all",)), "adaptive")
