"""Scores the checks and the forecast on two real networks of receivers."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

import tecforecast
from scripts.reference_data import FOLDER, DataSet, held_out
from scripts.scoring.forecast import Row, Table
from tecforecast import storms
from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Reading
from tecforecast.core.scales import SEVERE
from tecforecast.forecasting import Conditions
from tecforecast.io import reader
from tecforecast.io.options import ReadOptions
from tecforecast.verification import hindcast, tables

GREECE = "greece_2016-2017.csv.gz"
ZIMBABWE = "zimbabwe_2024-04_2024-06.csv.gz"
# By file: the scored period, and the held-out set whose coefficients were fitted without any data of those days.
NETWORKS = {
    GREECE: (DataSet("Greece, 2017", None, ("", ""), ("2017-01-01", "2017-12-31")), "code40"),
    ZIMBABWE: (DataSet("Zimbabwe, 2024-04-15 to 06-30", None, ("", ""), ("2024-04-15", "2024-06-30")), "standin2024"),
}
_UNCORRECTED = {GREECE: "noa1"}  # the stations that are also scored with their jumps left in
_MODELS = ("adaptive", "stankov", "persistence")
_EVERY = 18  # [h] between issues, so that they fall at 00, 06, 12 and 18 UT in turn


def holdings_of(archive: Archive, file: str, correct_steps: bool = True) -> Holdings:
    """Read one network's stations, with the archive's indices and without any maps."""
    ((_, reading),) = reader.read((FOLDER / "receivers" / file).read_bytes(), file, ReadOptions())
    assert isinstance(reading, Reading)
    batches = [
        replace(batch, station=replace(batch.station, correct_steps=correct_steps))
        for batch in reading.batches
        if batch.station
    ]
    return Memory(batches, behind=archive)


def daily_difference_from_code(archive: Archive, holdings: Holdings, station: str) -> pd.Series:
    """Compute a station's daily mean TEC less that of CODE at 40N 10E [TECU], on the whole days of 2017."""
    station_tec = _tec_of_2017(holdings, station)
    code_tec = _tec_of_2017(archive, "code40")
    is_whole_day = station_tec.resample("D").count() == 24
    return (station_tec.resample("D").mean() - code_tec.resample("D").mean())[is_whole_day]


def _tec_of_2017(holdings: Holdings, station: str) -> pd.Series:
    return tecforecast.observations(holdings, site=station, start="2017-01-01", end="2017-12-31").tec.to_series()


def _score_station(archive: Archive, file: str, name: str, correct_steps: bool) -> Row:
    data_set, left_out = NETWORKS[file]
    holdings = holdings_of(archive, file, correct_steps)
    station = holdings.place(name)
    conditions = Conditions(coefficients=held_out(left_out))
    result = hindcast.run_hindcast(holdings, station, data_set.issues(every=_EVERY), _MODELS, conditions)
    scores = tables.score_table(result, ("all",)).set_index("model")
    hours = data_set.issues(every=1)
    course = storms.whole_course(holdings, station, hours[0], hours[-1], conditions.coefficients)
    rmse = scores["rmse"]
    row = {
        "Persistence, TECU": f"{rmse['persistence']:.2f}",
        "`stankov`": f"{rmse['stankov'] / rmse['persistence']:.3f}",
        "`adaptive`": f"{rmse['adaptive'] / rmse['persistence']:.3f}",
        "Its coverage": f"{scores['coverage_pct']['adaptive']:.1f} %",
        "Severe storms": str((storms.events(course, station)["level"] == SEVERE).sum()),
        "Level known": f"{100 * (~np.isnan(course.level)).sum() / len(hours):.0f} %",
    }
    if file == GREECE:
        difference = daily_difference_from_code(archive, holdings, name)
        row["Daily means from CODE's, TECU"] = f"{np.sqrt((difference**2).mean()):.1f}"
    return row


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Score every station of both networks, and return the manual's table."""
    jobs = {}
    for file, (data_set, _) in NETWORKS.items():
        for station in holdings_of(archive, file).stations():
            title = f"{data_set.title}: {station.name.upper()}"
            jobs[title] = pool.submit(_score_station, archive, file, station.name, correct_steps=True)
    for file, name in _UNCORRECTED.items():
        data_set, _ = NETWORKS[file]
        title = f"{data_set.title}: {name.upper()}, jumps left in"
        jobs[title] = pool.submit(_score_station, archive, file, name, correct_steps=False)
    return {"receivers": {title: job.result() for title, job in jobs.items()}}
