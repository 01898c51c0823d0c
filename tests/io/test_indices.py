import json

import pytest

from tecforecast.core import times
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind
from tecforecast.io import reader
from tests.support.made import H, read, read_file, series_of


@pytest.mark.parametrize("name", ["SW-All-20260702-trim.csv", "SW-All-20260702-trim.txt"])
def test_celestrak_gives_observed_rows_and_observed_flux(data, name):
    reading = read_file(data / "formats/services/celestrak" / name)
    kp = series_of(reading, Kind.KP)
    assert kp["2003-10-29"].tolist() == [4.667, 4, 9, 8, 7.667, 7.667, 8.667, 8.667]
    assert kp["2026-01-07 00:00"] == 0 and str(kp.index[-1]) == "2026-07-01 21:00:00"
    assert (series_of(reading, Kind.AP)["2003-10-29"], series_of(reading, Kind.F107)["2003-10-29"]) == (204, 291.7)


def test_celestrak_rows_are_not_trusted_by_their_label(data, clock):
    text = (data / "formats/services/celestrak/SW-All-20260702-trim.txt").read_text()
    early = read(text.replace("UPDATED 2026 Jul 02", "UPDATED 2026 Jul 01"))
    assert str(series_of(early, Kind.KP).index[-1]) == "2026-06-30 21:00:00"
    clock("2026-06-30 10:00")
    assert str(series_of(read(text), Kind.KP).index[-1]) == "2026-06-30 06:00:00"


def test_gfz_files(data):
    folder = data / "formats/services/gfz"
    daily = read_file(folder / "Kp_ap_Ap_SN_F107_nowcast.txt")
    assert series_of(daily, Kind.KP).iloc[[0, 1]].tolist() == [0, 1.333] and series_of(daily, Kind.KP).min() == 0
    assert series_of(daily, Kind.F107).iloc[0] == 178.5
    assert series_of(read_file(folder / "Kp_ap_nowcast_2026-09-09_excerpt.txt"))["2026-09-09 03:00"] == 1.333
    assert series_of(read_file(folder / "Fobs_2009-01.txt"), Kind.F107)["2009-01-02"] == 69.9
    with pytest.raises(InputError, match="Hp"):
        read_file(folder / "Hp30_ap30_nowcast.txt")


def test_gfz_json_need_not_be_sorted():
    reply = {"datetime": ["2024-05-10T03:00:00Z", "2024-05-10T00:00:00Z"], "Kp": [9.0, 0.0], "status": ["def", "pre"]}
    assert series_of(read(json.dumps(reply))).tolist() == [0, 9]


@pytest.mark.parametrize(
    ("name", "seen", "first"),
    [
        ("noaa-planetary-k-index-forecast_2022_old.json", "2022-08-03T16", "2022-08-03 15:00"),
        ("noaa-planetary-k-index-forecast_2026-10-15_new.json", "2026-10-15T16", "2026-10-15 15:00"),
    ],
)
def test_swpc_json_in_both_shapes_keeps_estimates_out_of_the_observations(data, name, seen, first):
    ((_, reading),) = reader.read((data / "formats/services/swpc" / name).read_bytes(), name, seen=H(seen) * 3600)
    observed, forecast = (batch.rows for batch in reading.batches)
    assert times.minute(forecast.time[0]) == first and observed.time[-1] < forecast.time[0]
    assert set(forecast.issued) == {H(seen) * 3600}


@pytest.mark.parametrize(
    ("name", "issued", "slot", "kp"),
    [
        ("3-day-geomag-forecast_2026-10-14.txt", "2026-10-14 22:05", "2026-10-15 03:00", 3.33),
        ("3-day-forecast_2026-10-15.txt", "2026-10-15 12:30", "2026-10-16 21:00", 2.67),
        ("202203251230three_day_forecast.txt", "2022-03-25 12:30", "2022-03-26 06:00", 3),
    ],
)
def test_swpc_text_products(data, name, issued, slot, kp):
    reading = read_file(data / "formats/services/swpc" / name)
    assert (times.minute(reading.batches[0].rows.issued[0]), series_of(reading, Kind.KP_FORECAST)[slot]) == (issued, kp)


def test_swpc_text_across_new_year_with_storm_marks():
    text = ":Product: x\n:Issued: 2024 Dec 30 2205 UTC\nNOAA Kp index forecast\n   Dec 31   Jan 01   Jan 02\n"
    text += "".join(f"{hour:02d}-{(hour + 3) % 24:02d}UT  1.00  5.67 (G2)  2.00\n" for hour in range(0, 24, 3))
    assert series_of(read(text))[["2024-12-31", "2025-01-01", "2025-01-02"]].tolist() == [1, 5.67, 2]


@pytest.mark.parametrize(
    ("name", "kind", "rows"),
    [
        ("kp_forecasts_issued.csv", Kind.KP_FORECAST, 27288),
        ("ap_forecasts_issued.csv", Kind.AP_FORECAST, 9249),
        ("kp_observed_2026-07_2026-08.csv", Kind.KP, 422),
    ],
)
def test_the_three_tables(data, name, kind, rows):
    assert [(batch.kind, len(batch.rows)) for batch in read_file(data / "indices" / name).batches] == [(kind, rows)]


def kp_table(*cells):
    return "Time;Kp\n" + "".join(f"2020-01-01 {3 * slot:02d}:00;{cell}\n" for slot, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cells", [("3+", "0o", "5-", "2"), ("3,333", "0", "4,667", "2"), ("33", "0", "47", "20", "99")]
)
def test_kp_however_it_is_written(cells):
    assert series_of(read(kp_table(*cells))).tolist() == [3.333, 0, 4.667, 2]


def test_kp_that_may_be_plain_or_tenths_needs_the_option():
    with pytest.raises(InputError, match="--kp-scale"):
        read(kp_table(0, 3, 7))
    assert series_of(read(kp_table(0, 3, 7), kp_scale="tenths")).tolist() == [0, 0.333, 0.667]
    assert series_of(read(kp_table(0, 3, 5))).tolist() == [0, 3, 5]


def test_rows_marked_as_predicted_are_no_observations():
    text = "time,kp,observed\n2020-01-01 00:00,1.3,observed\n"
    text += "2020-01-01 03:00,2.3,estimated\n2020-01-01 06:00,2,predicted\n"
    assert series_of(read(text)).tolist() == [1.3]


def test_a_renamed_celestrak_table_still_keeps_its_predictions_out(data):
    head, rest = (data / "formats/services/celestrak/SW-All-20260702-trim.csv").read_text().split("\n", 1)
    assert str(series_of(read(f"{head.replace('_', ' ').title()}\n{rest}"), Kind.F107).index[-1].date()) == "2026-07-01"
    with pytest.raises(InputError, match="F10 7 DATA TYPE"):
        read(f"{head.replace('DATA_TYPE', 'X')}\n{rest}")


def test_an_impossible_year_is_damage():
    with pytest.raises(InputError, match=f"{times.FIRST_YEAR}.*{times.LAST_YEAR}"):
        read(json.dumps({"datetime": ["0020-01-01T00:00:00Z"], "Kp": [1.0]}))


@pytest.mark.parametrize(
    ("title", "written"),
    [("issued", "2021-03-01 07:00"), ("issued", "2021-03-01T12:00Z"), ("issued utc", "2021-03-01 12:00")],
)
def test_a_forecast_in_local_time_is_not_known_before_it_was_issued(title, written):
    rows = [f"{written},2021-03-01 {hour}:00,3.33" for hour in (10, 13, 16)]
    (batch,) = read("\n".join([f"{title},time,kp", *rows]), "kp.csv", utc_offset=-5).batches
    assert set(batch.rows.issued) == {H("2021-03-01T12") * 3600}
    assert batch.rows.time[0] == H("2021-03-01T15") * 3600
