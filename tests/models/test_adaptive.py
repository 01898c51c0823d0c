from dataclasses import replace

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid, scales
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.forecasting import Conditions
from tecforecast.models import geomagnetic, kp_outlook, runner, scenario
from tecforecast.models.adaptive import predictors, regression
from tecforecast.models.geography import Geography
from tecforecast.models.model_input import ModelInput
from tecforecast.verification.hindcast import run_hindcast
from tests.support import made, wording
from tests.support.made import START, STATION, H

BOTH = pytest.mark.parametrize("model", ["adaptive", "stankov"])
ISSUE = H("2025-04-01T12")


@pytest.fixture(scope="module")
def history(real):
    return real.timeline(None, ISSUE, ISSUE).known_at(ISSUE)


def run(history, model):
    return runner.run(history, [model])[model]


def with_tec(history, rows, nodes, value):
    tec = history.tec.copy()
    tec[rows, nodes] = value
    return replace(history, tec=tec)


def with_index(history, kind, count, value):
    rows = history.indices[kind]
    changed = rows[:0] if value is None else replace(rows, value=np.append(rows.value[:-count], [value] * count))
    return replace(history, indices=replace(history.indices, tables=history.indices.tables | {kind: changed}))


# Each fault, and the most that it may change any value of the forecast.
FAULTS = {
    "a spike in the newest map": (lambda history: with_tec(history, -1, 100, 300), 0.15),
    "a spike over the whole newest map": (lambda history: with_tec(history, -1, slice(None), 250), 0.25),
    "a spike yesterday": (lambda history: with_tec(history, -20, 100, 300), 0.15),
    "a dip in the newest map": (lambda history: with_tec(history, -1, 100, 0.1), 0.15),
    "a run of zeros": (lambda history: with_tec(history, slice(-8, None), 100, np.nan), 0.35),
    "a missing day": (lambda history: with_tec(history, slice(-36, -12), slice(None), np.nan), 0.45),
    "a radio burst": (lambda history: with_index(history, Kind.F107, 1, 900), 0.05),
    "no F10.7": (lambda history: with_index(history, Kind.F107, 0, None), 0.05),
}


@BOTH
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_data_moves_the_forecast_little(history, model, fault):
    spoil, most = FAULTS[fault]
    clean = run(history, model)
    spoilt = run(spoil(history), model)
    assert (np.abs(spoilt.tec - clean.tec) / (clean.tec + 5)).max() < most


@BOTH
def test_days_of_kp_9_give_a_sane_forecast_with_a_warning(history, model):
    result = scenario.run(with_index(history, Kind.KP, 8, 9), scenario.Scenario(9, 12, 24), model, None, False)
    ratio = result.tec / result.w_reference
    assert ratio.min() > 0.1 and ratio.max() < 3 and np.isfinite(result.upper).all()
    assert wording.BEYOND_TRAINING in " ".join(result.notes)
    assert result.provenance.future_kp == "SCENARIO"


def test_a_scenario_acts_from_its_hour_and_deepens_the_northern_depletion(history):
    calm, storm = (scenario.run(history, scenario.Scenario(kp, 18, 18), "adaptive", None, False) for kp in (1, 7))
    assert np.array_equal(calm.tec[:6], storm.tec[:6]) and storm.kp[6:].tolist() == [7] * 18
    assert (storm.tec / calm.tec)[-1, grid.NODE_LAT >= 60].mean() < 0.8


@BOTH
def test_late_data_widens_the_interval_and_beyond_72_hours_gives_the_median(real, model):
    timeline = real.timeline(None, ISSUE, ISSUE)
    late = [
        forecasting.from_timeline(timeline, ISSUE, [model], Conditions(delay=delay))[model] for delay in (0, 6, 72, 73)
    ]
    widths = [((result.upper - result.lower) / result.tec)[:6].mean() for result in late]
    assert widths[0] < widths[1] < widths[2]
    assert [np.allclose(result.tec, result.median) for result in late] == [False, False, False, True]
    assert [result.fell_back.all() for result in late] == [False, False, False, True]
    assert [any("72 h" in note for note in result.notes) for result in late] == [False, False, False, True]
    assert all(result.hours[0] == ISSUE + 1 and np.isfinite(result.upper).all() for result in late)


@BOTH
def test_expected_activity_widens_the_interval(history, model):
    calm, storm = (scenario.run(history, scenario.Scenario(kp, 12, 24), model, None, False) for kp in (1, 7))
    assert ((storm.upper - storm.lower) / storm.tec).mean() > 1.2 * ((calm.upper - calm.lower) / calm.tec).mean()


def test_probabilities_and_interval_come_from_one_distribution(history):
    result = run(history, "adaptive")
    for probability, margin in (
        (result.p_storm_positive, result.upper - result.w_reference * scales.STORM_RATIO),
        (result.p_storm_negative, result.w_reference / scales.STORM_RATIO - result.lower),
    ):
        clear = np.abs(margin) > 0.01
        assert np.array_equal((probability > 0.05)[clear], (margin > 0)[clear]) and (margin > 0).any()


def test_the_model_learns_what_is_peculiar_to_the_archive(monkeypatch):
    """Here each day's fluctuation is the opposite of the last one's, which no real ionosphere taught the model."""
    hours = np.arange(200 * 24)
    tec = (14 + 8 * np.sin(hours * np.pi / 12)) * (1 + 0.2 * np.sin(hours * np.pi / 24))
    holdings = Memory([Batch(Kind.STATION, STATION.name, Rows.of((START + hours) * 3600, tec), STATION)])

    def error():
        result = run_hindcast(holdings, STATION, range(START + 190 * 24, START + 196 * 24, 7), ["adaptive"])
        return np.abs(result.forecasts["adaptive"]["tec"] - result.observed).mean()

    learnt = error()
    no_adaptation = (np.zeros((1, 24, len(predictors.NAMES))), np.ones((1, 1)))
    monkeypatch.setattr("tecforecast.models.adaptive.model.adaptation_weights", lambda *_: no_adaptation)
    assert learnt < 0.5 * error()


def test_the_tied_regression_equals_the_same_system_solved_whole():
    random = np.random.default_rng(0)
    design = random.normal(size=(24, 3, 9))
    target = random.normal(size=(24, 3))
    stiffness = np.array([1.0, 2, 3])
    normal = design @ design.swapaxes(1, 2)
    step = np.diff(np.eye(24), axis=0)
    whole = np.kron(step.T * np.minimum(np.arange(1, 24) / 8, 1) ** 2 @ step, np.diag(stiffness))
    for lead in range(24):
        whole[3 * lead : 3 * lead + 3, 3 * lead : 3 * lead + 3] += normal[lead]
    assert regression.solve(normal, target, stiffness, 0).ravel() == pytest.approx(
        np.linalg.solve(whole, target.ravel())
    )


def test_calibration_improves_on_the_issued_kp_in_a_period_it_was_not_fitted_on(real):
    issues = np.arange(H("2026-06-12"), H("2026-08-20"), 6)
    indices = real.indices((issues[0] - 1000) * 3600, (issues[-1] + 24) * 3600)
    paths = kp_outlook.paths(indices, issues)
    truth = geomagnetic.hourly_kp(indices, issues[:, None] + np.arange(1, 25))
    assert np.mean((paths.mean[:, -24:] - truth) ** 2) < 0.85 * np.nanmean((paths.issued - truth) ** 2)


def test_the_seasons_are_turned_in_the_south():
    june = np.array(H("2021-06-21"))
    where = Geography.of(np.array([45.0, -45]), np.array([10.0, 150]), np.ones((24, 2)), 0)
    assert where.seasons(june)[0] == pytest.approx([1, -1], abs=0.01) and (where.poleward > -1).all()


def test_a_station_without_coordinates_gets_its_local_time_from_the_daily_peak():
    tec = 10 + np.cos((np.arange(240) - 4.5) * np.pi / 12)[:, None]
    assert Geography.of(np.array([np.nan]), np.array([np.nan]), tec, 0).lon.tolist() == [135]


def test_neighbours_without_data_do_not_pull_a_fluctuation_towards_zero():
    raised = made.at_hours(made.steady_maps(12), 240, 300, lambda tec: 1.4 * tec + 0.8)
    history = Memory([made.stopping(raised, made.EAST, 200)]).timeline(None, START, START + 270).known_at(START + 270)
    model_input = ModelInput.of(history)
    west = np.flatnonzero(~made.EAST)
    cases = predictors.Cases(np.array([len(model_input.screened) - 1]), np.zeros_like(west), west, 0)
    factors, _ = predictors.compute_factors(
        model_input.fluctuations, cases, model_input.geography, history.indices, model_input.kp
    )
    assert factors["now"].min() > 0.2 and max(abs(factors[name]).max() for name in ("region_now", "east_now")) < 0.01
