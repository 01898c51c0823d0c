import pkgutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tecforecast
from tests.support import made, refusals, wording


def as_series(batch):
    return pd.Series(batch.rows.value, pd.to_datetime(batch.rows.time, unit="s"))


def test_a_series_gives_what_the_archive_gives(archive):
    tec = made.station_batch(20)
    kp = made.index_batches(20)[0]
    made.store(archive, [tec, kp])
    stored = tecforecast.forecast(tecforecast.open_archive(archive.path), site="made", issue="2021-03-19T06")
    shuffled_and_local = as_series(tec).tz_localize("UTC").tz_convert("Asia/Tokyo").sample(frac=1, random_state=0)
    issue = pd.Timestamp("2021-03-19 15:00", tz="Asia/Tokyo")
    given = tecforecast.forecast(shuffled_and_local, lat=50, lon=10, issue=issue, observed_kp=as_series(kp))
    assert np.array_equal(given.upper, stored.upper)
    assert np.array_equal(given.time, stored.time)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.Series([1.0, 2]), {}, "DatetimeIndex"),
        ("some/folder", {}, "open_archive"),
        (as_series(made.station_batch(9)) * 1e16, {}, "500"),
        (as_series(made.station_batch(2)), {}, refusals.TOO_FEW_DAYS),
        (as_series(made.station_batch(9)), {"observed_kp": 10 * as_series(made.index_batches(9)[0])}, "tenths"),
    ],
)
def test_bad_arguments_are_explained(data, options, message):
    with pytest.raises(tecforecast.TecForecastError, match=message):
        tecforecast.forecast(data, **options)


def test_the_public_names_are_few_and_documented():
    names = "TecForecastError alarms briefing events forecast hindcast map_stations median observations open_archive"
    assert dir(tecforecast) == sorted([*names.split(), "tec_from_rinex", "verify", "__version__"])
    assert all(getattr(tecforecast, name).__doc__ for name in dir(tecforecast))


def test_repeated_times_give_what_import_gives_in_any_order(cli, tmp_path):
    series = as_series(made.station_batch(9)).astype(float).round(2)
    series = pd.concat([series[:-1], pd.Series([14.0, 10.0], [series.index[-1]] * 2)])
    series.rename("vtec").rename_axis("time").to_csv(tmp_path / "own.csv")
    assert cli("import", tmp_path / "own.csv").status == 0
    assert cli("export", "--site", "own").table.tec.iloc[-1] == 12
    assert [float(tecforecast.observations(rows).tec[-1]) for rows in (series, series[::-1])] == [12, 12]


def test_repeated_kp_does_not_depend_on_the_order_of_rows():
    tec = as_series(made.station_batch(9))
    kp = as_series(made.index_batches(9)[0])
    twice = pd.concat([kp, 0 * kp + 8])
    first, second = (tecforecast.forecast(tec, observed_kp=rows).tec for rows in (twice, twice[::-1]))
    assert np.array_equal(first, second)


def test_the_times_of_a_result_can_be_passed_back():
    series = as_series(made.station_batch(10))
    first = tecforecast.forecast(series, issue="2021-03-09T07")
    for issue in (first.issue, first.issue.values, first.issue.values[()], pd.Timestamp(first.issue.values)):
        assert tecforecast.forecast(series, issue=issue).identical(first)
    assert tecforecast.observations(series, start=first.time[0], end=first.time[2]).sizes["time"] == 3
    assert tecforecast.observations(series, end=np.datetime64("2021-03-01")).sizes["time"] == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed_kp": as_series(made.index_batches(9)[0]).to_frame()}, "observed_kp.*DataFrame"),
        ({"observed_kp": [1, 2]}, "observed_kp.*Series"),
        ({"kp": as_series(made.index_batches(9)[0])}, "observed_kp"),
        ({"every": 1.5}, f"every {refusals.NOT_WHOLE}"),
        ({"delay": "6"}, f"delay {refusals.NOT_WHOLE}"),
        ({"delay": -1, "table": "median"}, "delay.*negative"),
        ({"lat": "north"}, "^lat .*number"),
        ({"site": 7}, "^site .*name"),
        ({"model": ["adaptive"]}, refusals.NO_SUCH_MODEL),
        ({"start": 2021}, r"\bint\b"),
        ({"start": np.datetime64("NaT", "s")}, refusals.NOT_A_TIME),
    ],
)
def test_an_argument_of_the_wrong_kind_is_explained(options, message):
    with pytest.raises(tecforecast.TecForecastError, match=message):
        tecforecast.verify(as_series(made.station_batch(9)), **{"start": "2021-03-08", "end": "2021-03-08"} | options)


def test_a_delay_acts_on_the_median_table_and_is_in_every_label():
    series = as_series(made.station_batch(70)) * np.linspace(1, 3, 70 * 24)
    on_time, late = (
        tecforecast.verify(series, "2021-04-01", "2021-04-03", table="median", delay=delay) for delay in (0, 240)
    )
    assert late.error_pct[0] > 1.2 * on_time.error_pct[0]
    assert (set(on_time.delay_h), set(late.delay_h)) == ({0}, {240})
    scores = tecforecast.verify(series, "2021-04-01", "2021-04-01", delay=6)
    assert set(scores.delay_h) == {6}
    assert " 6 h " in scores.attrs["notes"]
    past = tecforecast.hindcast(series, "2021-04-01", "2021-04-01", delay=6)
    assert past.attrs["delay_h"] == 6
    assert past.age_h.values.tolist() == [6] * 4


def test_a_named_folder_that_is_no_archive_gives_a_warning_that_names_it(tmp_path, cli):
    with pytest.warns(UserWarning, match=f"archiv {wording.NO_FOLDER}.*SIMULATED"):
        assert tecforecast.open_archive(tmp_path / "archiv").simulated
    (tmp_path / "notes.txt").touch()
    with pytest.warns(UserWarning, match=f"{tmp_path.name} is not an archive"):
        tecforecast.open_archive(tmp_path)
    for command in (("export", "--site", "Rome", "--start", "2025-10-20"), ("status",)):
        ran = cli(*command, "--archive", tmp_path / "archiv")
        assert f"{tmp_path / 'archiv'} {wording.NO_FOLDER}" in ran.err + ran.out


@pytest.mark.parametrize("folder", [".", "maps", "maps/code-final"])
def test_an_unreadable_archive_is_an_error_and_not_the_simulation(archive, monkeypatch, folder):
    made.store(archive, [made.map_batch(1)])
    entries = Path.iterdir

    def refusing(path):  # permissions do not bind the root user, who may be running the tests
        if path == archive.path / folder:
            raise PermissionError(13, "Permission denied")
        return entries(path)

    monkeypatch.setattr(Path, "iterdir", refusing)
    with pytest.raises(tecforecast.TecForecastError, match=r"archive.*Permission denied"):
        tecforecast.open_archive(archive.path)


def test_no_module_hides_a_public_function():
    modules = {module.name for module in pkgutil.iter_modules(tecforecast.__path__)}
    assert "core" in modules
    assert not modules & set(tecforecast.__all__)
