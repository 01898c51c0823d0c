"""The note at a station outside Europe, and the measurement behind its figures."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scripts.scoring import outside
from tecforecast import forecasting
from tecforecast.core import grid
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.place_notes import SKILL_TABLE, Zone, place_notes, row_name, zone_of
from tecforecast.models.runner import MODELS, REFERENCE
from tecforecast.verification.hindcast import run_hindcast
from tests.support import made, wording
from tests.support.made import START, STATION, H

CANBERRA = replace(STATION, lat=-35.3, lon=149.1)
FITTED_MODELS = [name for name, model in MODELS.items() if model.has_interval]


def shipped_claim(row):
    """The words that the note must have for a row of the shipped table."""
    model = row.partition(":")[2]
    rmse_ratio = Coefficients().table(SKILL_TABLE)[row][1]
    return f"the {model} forecast had {rmse_ratio:.2f} times the RMSE of persistence"


def manual_rows():
    """The cells of the manual's table, by row and then by column."""
    page = (Path(__file__).parents[2] / "docs/accuracy.md").read_text(encoding="utf-8")
    table = re.search(r"(?s)<!-- outside -->\n(.*?)\n+<!-- end -->", page)[1]
    header, _, *rows = [line.strip("| ").split(" | ") for line in table.splitlines()]
    return {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}


@pytest.mark.parametrize(
    ("lat", "lon", "zone", "row"),
    [
        (40.0, -105.3, "northern mid-latitudes", "north:adaptive"),
        (30.0, 120.0, "northern mid-latitudes", "north:stankov"),
        (-35.3, 149.1, "southern mid-latitudes", "south:adaptive"),
        (-17.8, 31.0, "low latitudes", "low:stankov"),
        (78.2, 15.6, "high latitudes", "high:median"),
        (-60.0, -45.0, "high latitudes", "high:adaptive"),
    ],
)
def test_the_forecast_command_gives_the_figure_of_the_zone_and_model(cli, archive, lat, lon, zone, row):
    made.store(archive, [made.station_batch(9, place=replace(STATION, lat=lat, lon=lon))])
    ran = cli("forecast", "--site", STATION.name, "--model", row.partition(":")[2])
    assert len(ran.table) == 24
    assert re.search(f"6 nodes .*{re.escape(zone)}", ran.err)
    assert shipped_claim(row) in ran.err
    assert wording.NARROW_INTERVAL not in ran.err


def test_an_interval_that_is_clearly_too_narrow_is_reported(monkeypatch):
    monkeypatch.setattr(Coefficients, "table", lambda self, name: {"south:adaptive": np.array([6, 0.8, 83.2])})
    (note,) = place_notes(CANBERRA, "adaptive")
    assert f"{wording.NARROW_INTERVAL} 83 %" in note


def test_a_forecast_that_fell_back_gives_the_figure_of_the_median():
    four_days_after_the_data = START + 13 * 24
    forecast = forecasting.forecast(made.station(9, place=CANBERRA), CANBERRA, four_days_after_the_data, "adaptive")
    assert shipped_claim("south:median") in forecast.notes[-1]


def test_a_hindcast_keeps_each_models_figure():
    result = run_hindcast(made.station(10, place=CANBERRA), CANBERRA, [START + 200], list(MODELS))
    notes = " ".join(result.notes)
    for model in FITTED_MODELS:
        assert shipped_claim(f"south:{model}") in notes


def test_europe_and_persistence_have_no_note():
    assert place_notes(None, "adaptive") == []
    assert place_notes(replace(STATION, lat=50.0, lon=10.0), "adaptive") == []
    assert place_notes(CANBERRA, REFERENCE) == []


@pytest.mark.parametrize("missing", ["lat", "lon"])
def test_a_station_without_a_coordinate_is_given_no_figure(missing):
    (note,) = place_notes(replace(CANBERRA, **{missing: None}), "adaptive")
    assert f"has no {missing}" in note
    assert "Give its coordinates" in note
    assert not re.search(r"\d", note)


@pytest.mark.parametrize("zone", Zone)
def test_the_shipped_table_agrees_with_the_manual(zone):
    cells = manual_rows()[f"**{zone.value.capitalize()}**"]
    sampled = [node for node in outside.NODES if zone_of(node[0]) is zone and not grid.contains(*node)]
    for model in FITTED_MODELS:
        nodes, rmse_ratio, coverage = Coefficients().table(SKILL_TABLE)[row_name(zone, model)]
        assert cells[f"`{model}`"] == f"{rmse_ratio:.3f} / {coverage:.1f} %"
        assert nodes == len(sampled)


def test_a_node_has_the_value_that_its_file_states(data):
    station = outside.read_stations("code2023")[outside.NODES.index((-35.0, 150.0))]
    assert station.station.position == (-35.0, 150.0)
    at_noon = station.rows.time == H("2023-04-15T12") * 3600
    assert station.rows.value[at_noon] == pytest.approx([22.4])


def test_the_manuals_storm_row_for_the_south_is_measured_again(real):
    southern = [batch for batch in outside.read_stations("code2023") if zone_of(batch.station.lat) is Zone.SOUTH]
    pooled = outside.pool_scores(pd.concat([outside.sum_errors(real, "code2023", batch) for batch in southern]))
    cells = manual_rows()["South: CODE maps, G4 storm, 2023-04-22 to 04-24"]
    for model in FITTED_MODELS:
        rmse_ratio, coverage = cells[f"`{model}`"].removesuffix(" %").split(" / ")
        assert pooled.at[model, "rmse_ratio"] == pytest.approx(float(rmse_ratio), abs=0.002)
        assert pooled.at[model, "coverage_pct"] == pytest.approx(float(coverage), abs=0.2)
