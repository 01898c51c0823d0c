"""The Python interface. The command line is a thin layer over it."""

import os
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
import xarray as xr

from tecforecast import forecasting, simulation, storms
from tecforecast.api import arguments
from tecforecast.api.arguments import Data, FilePath, Time
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.archive.user_files import list_files
from tecforecast.briefings import builder
from tecforecast.core.errors import TecForecastError
from tecforecast.exports import datasets
from tecforecast.gnss.receivers import only_receiver
from tecforecast.mapping import runs
from tecforecast.models.runner import BASELINES, DEFAULT_MODEL, MODELS, checked_name
from tecforecast.monitoring import network_status
from tecforecast.verification import verdicts
from tecforecast.verification.hindcast import run_hindcast


def open_archive(path: str | os.PathLike[str] | None = None) -> Holdings:
    """Opens an archive for the other functions. That writes nothing.

    Parameters
    ----------
    path : str or path, optional
        The archive's folder; else TECFORECAST_ARCHIVE, else the user's data folder.

    Returns
    -------
    A handle. If the archive holds no TEC it stands for the simulation, and every result has the label
    ``data == "SIMULATED"``.

    Warns
    -----
    UserWarning
        If a named folder does not exist, or is not an archive.

    Raises
    ------
    TecForecastError
        If the folder cannot be read, or a later release wrote it.
    """
    archive = Archive(path)
    if archive.misnamed:
        warnings.warn(f"{archive.misnamed} The results are SIMULATED.", stacklevel=2)
    return simulation.or_simulation(archive)


def forecast(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    issue: Time | None = None,
    model: str = DEFAULT_MODEL,
    recompute: bool = False,
    observed_kp: pd.Series | None = None,
) -> xr.Dataset:
    """TEC for the 24 hours after an issue time.

    Parameters
    ----------
    data : archive or Series
        From `open_archive`, or vertical TEC [TECU] indexed by time (UTC unless it has a zone). Of values
        that share a time, the median is kept.
    site : str, optional
        A named site or an imported station; for a Series, its name.
    lat, lon : float, optional
        A point [deg N, deg E]; for a Series, where it was measured. With no place, the whole grid.
    issue : str, datetime or the time of a result, optional
        It counts as the hour that it falls in; else the latest.
    model : {"adaptive", "stankov", "median", "persistence"}
    recompute : bool
        Ignore a forecast that live operation recorded, and use the data as it is now.
    observed_kp : Series, optional
        Kp [0 to 9] beside a Series of TEC, indexed by the start of each three-hour slot.

    Returns
    -------
    Dataset
        On time (24), and on lat (16) and lon (13) for the grid: tec, median, lower and upper [TECU],
        w_index, p_storm_positive and p_storm_negative [0 to 1]. Without time: age_h [h] of each place's newest
        TEC, and fell_back, which is 1 where the median ran in place of the model. Read ``attrs["notes"]``.
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon, observed_kp)
    hour = arguments.parse_issue(holdings, place, issue)
    result = forecasting.forecast(holdings, place, hour, checked_name(model), recompute)
    freshness = forecasting.freshness_of(holdings, result, place, _follows_latest(data, issue))
    return datasets.from_forecast(result, freshness)


def median(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    issue: Time | None = None,
) -> xr.Dataset:
    """The monthly median for the next 15 days (sections 3.1 and 3.2 of the paper).

    Parameters
    ----------
    data, site, lat, lon, issue
        As for `forecast`.

    Returns
    -------
    Dataset
        On time (360 hours), and on lat and lon for the grid: median, and its annual and diurnal parts [TECU].
        The annual part is NaN with less than 12 months of data.
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon)
    hour = arguments.parse_issue(holdings, place, issue)
    history = forecasting.Forecaster(holdings, forecasting.station_behind(place), hour).history
    result = forecasting.median_from_history(history, place, holdings.simulated)
    freshness = forecasting.freshness_of(holdings, history, place, _follows_latest(data, issue))
    return datasets.from_median(result, freshness)


def observations(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> xr.Dataset:
    """Hourly TEC as the models see it.

    Parameters
    ----------
    data, site, lat, lon
        As for `forecast`.
    start, end : str or datetime, optional
        The first and last hour; a bare date as `end` includes that day. Else all that there is.

    Returns
    -------
    Dataset
        On time (the hours that have a value), and on lat and lon for the grid: tec [TECU], its source, and the
        offset [TECU] that was taken off the source's value.
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon)
    first, last = arguments.parse_period(start, end)
    return datasets.from_observations(holdings, place, first, last)


def hindcast(
    data: Data,
    start: Time,
    end: Time,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    every: int = 6,
    model: str = DEFAULT_MODEL,
    kp: str = "issued",
    delay: int = 0,
    observed_kp: pd.Series | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Forecasts through a past period, each beside what was then observed.

    Parameters
    ----------
    data, site, lat, lon, model, observed_kp
        As for `forecast`.
    start, end : str or datetime
        The first and last issue time; a bare date as `end` includes that day.
    every : int
        [h] between issues, counted from 00 UT of `start`.
    kp : {"issued", "observed", "none"}
        What stands for Kp after each issue: the forecasts as issued, hindsight, or nothing.
    delay : int
        [h] by which TEC arrives late.
    progress : function, optional
        Called with the issues done and the issues in all.

    Returns
    -------
    Dataset
        On issue and lead_h (24), and on lat and lon for the grid: the variables of `forecast`, and observed [TECU].
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon, observed_kp)
    issues = arguments.parse_issues(holdings, place, start, end, every)
    conditions = arguments.parse_conditions(kp, delay)
    result = run_hindcast(holdings, place, issues, [checked_name(model)], conditions, progress)
    return datasets.from_hindcast(result, model)


def verify(
    data: Data,
    start: Time,
    end: Time,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    every: int = 6,
    model: str | None = None,
    kp: str = "issued",
    delay: int = 0,
    table: str = "scores",
    record: bool = False,
    observed_kp: pd.Series | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Scores of a hindcast, with all models on the same pairs.

    Parameters
    ----------
    data, start, end, site, lat, lon, every, kp, delay, observed_kp, progress
        As for `hindcast`.
    model : str, optional
        This model and the two baselines; else all.
    table : {"scores", "nodes", "alarms", "reliability", "median", "predictions"}
    record : bool
        Score the forecasts that live operation issued, in place of a hindcast.

    Returns
    -------
    DataFrame
        One row for each model and group; errors are in TECU unless the name ends in _pct. The verdict is in
        ``attrs["notes"]``.
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon, observed_kp)
    issues = arguments.parse_issues(holdings, place, start, end, every)
    conditions = arguments.parse_conditions(kp, delay)
    models = list(dict.fromkeys((checked_name(model), *BASELINES))) if model else list(MODELS)
    return verdicts.verification_table(table, holdings, place, issues, models, conditions, record, progress)


def briefing(data: Holdings, *, issue: Time | None = None, model: str = DEFAULT_MODEL) -> dict[str, Any]:
    """The briefing for Europe, as its JSON file has it.

    Parameters
    ----------
    data : archive
        From `open_archive`; it must hold maps.
    issue, model
        As for `forecast`. The alarm always rests on the default model.

    Returns
    -------
    dict
        issue, headline, level_now and level_ahead [0 to 3], p_storm [0 to 1] and lamps, then signs, labels and
        warnings. What is not known is None.
    """
    holdings, _ = arguments.holdings_and_place(data, None, None, None)
    hour = arguments.parse_issue(holdings, None, issue)
    forecaster = forecasting.Forecaster(holdings, None, hour)
    briefing_data = builder.compute_briefing_data(forecaster, checked_name(model))
    return builder.as_dict(builder.briefing_as_read(briefing_data, holdings, following=issue is None))


def alarms(
    data: Data,
    start: Time,
    end: Time,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    every: int = 6,
    kp: str = "issued",
    delay: int = 0,
    record: bool = False,
    observed_kp: pd.Series | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """The alarm at each issue of a past period, beside the level that came.

    Parameters
    ----------
    data, start, end, site, lat, lon, every, kp, delay, record, observed_kp, progress
        As for `verify`. With no place, the alarm is that of the whole region.

    Returns
    -------
    DataFrame
        One row for each issue: level_now, level_ahead, p_storm [0 to 1] of level 2 or more within 24 hours, and
        level_came, the highest in those hours. Levels are 0 to 3, and missing where they are not known.
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon, observed_kp)
    issues = arguments.parse_issues(holdings, place, start, end, every)
    conditions = arguments.parse_conditions(kp, delay)
    return verdicts.alarm_list(holdings, place, issues, conditions, record, progress)


def events(
    data: Data,
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> pd.DataFrame:
    """Past storms of the region, or of a place.

    Parameters
    ----------
    data, site, lat, lon, start, end
        As for `observations`. A storm that reaches into the period is listed whole.

    Returns
    -------
    DataFrame
        One row for each storm: start, end, level [2 or 3], sign ("positive", "negative" or "both"), peak_pct [%]
        from normal, where, and kp_max from a day before its start.
    """
    holdings, place = arguments.holdings_and_place(data, site, lat, lon)
    first, last = arguments.parse_period(start, end)
    return storms.list_storms(holdings, place, first, last)


def map_stations(
    data: Holdings,
    *,
    start: Time | None = None,
    end: Time | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Makes hourly maps from the archive's stations, and stores them. Live operation then keeps them up.

    Parameters
    ----------
    data : archive
        From `open_archive`; it must hold three or more stations with coordinates.
    start, end
        As for `observations`. Months whose stations' data has not changed are passed over.
    progress : function, optional
        Called with the months done and the months in all.

    Returns
    -------
    DataFrame
        One row for each station, over the week up to the last map: state, bias [TECU], loo_rmse [TECU] against
        the map of the other stations, its hours with a value, and those left_out. Read ``attrs["notes"]``.
    """
    if not isinstance(data, Archive):
        raise TecForecastError("maps are made from an archive that holds stations; import their files first")
    first, last = arguments.parse_period(start, end)
    run = runs.update(data, first, last, progress)
    stations = network_status.table(data, run.report)
    stations.attrs["notes"] = "\n".join(network_status.summary(data, run))
    return stations


def _follows_latest(data: Data, issue: Time | None) -> bool:
    """Whether ages count up to now. So it is for an archive's latest issue, but a Series is a study of its period."""
    return issue is None and isinstance(data, Holdings)


def tec_from_rinex(
    paths: FilePath | Iterable[FilePath],
    *,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    uncertainty: bool = False,
) -> pd.Series | pd.DataFrame:
    """Vertical TEC above one receiver, from its own files. The values are those of `import`; nothing is stored.

    Parameters
    ----------
    paths : path, or several
        Files or folders: RINEX observations, with navigation files or SP3 orbits of the same days.
        Published biases of earlier days are used too. Files of other kinds are passed over with a warning.
    site : str, optional
        Picks one receiver of several by its code, or names a single one.
    lat, lon : float, optional
        Degrees north and east, for a file whose header has no position.
    uncertainty : bool
        Return a table with the columns ``tec`` and ``uncertainty``, the standard error of each value's level.

    Returns
    -------
    TECU every 5 minutes, indexed by UTC, without the times that have no value. It is named after the receiver, and
    ``attrs`` has ``lat``, ``lon`` and ``notes``. With its position it can be given to `forecast`.
    """
    options = arguments.read_options(site, lat, lon)
    contents = []
    problems = []
    for file in list_files(arguments.parse_paths(paths)):
        for label, outcome in file.read(options):
            if isinstance(outcome, Exception):
                problems.append(f"{label}: {outcome}")
            elif outcome.gnss:
                contents.append(outcome.gnss)
                problems += [f"{label}: {note}" for note in outcome.notes]
            elif biases := [batch.biases for batch in outcome.batches if batch.biases]:
                contents += biases
            else:
                problems.append(f"{label}: it holds neither observations, orbits nor biases")
    receiver = only_receiver(contents, site, problems)
    for problem in problems:
        warnings.warn(problem, stacklevel=2)
    rows = receiver.batch.rows
    time = pd.to_datetime(rows.time, unit="s").rename("time")
    table = pd.DataFrame({"tec": rows.value, "uncertainty": rows.uncertainty}, time)
    result = table if uncertainty else table["tec"].rename(receiver.station.name)
    result.attrs = {"lat": receiver.station.lat, "lon": receiver.station.lon, "notes": "\n".join(receiver.lines)}
    return result
