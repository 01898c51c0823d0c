"""Fits all coefficients from the reference data: `python -m scripts.fit`, about ten minutes.

Those fitted on every set go to tecforecast/data and are shipped. Those fitted without one set go to
scripts/held_out/<set>, and are the only ones with which that set is ever scored.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from scripts.fitting import adaptive, alarm, intervals, kp
from scripts.reference_data import EVERY_SET, SETS, STAND_INS, build_archive, held_out, holdings_of
from tecforecast.archive.store import Archive
from tecforecast.models.coefficients import Coefficients

FOLDS = {None: Coefficients()} | {name: held_out(name) for name in EVERY_SET}


def list_periods(names: list[str], coefficients: Coefficients) -> None:
    rows = {}
    for name in names:
        hours, place = EVERY_SET[name].issues(EVERY_SET[name].fitted, every=1), EVERY_SET[name].place
        rows[name] = np.array([hours[0], hours[-1], *(place.position if place else (np.nan, np.nan))])
    coefficients.write(
        "fitted_on", "First and last hour since 1970, latitude and longitude (nan for maps)", rows, digits=7
    )


def real_sets_without(left_out: str | None) -> list[str]:
    """A year of the stand-in takes with it the real maps that it mirrors."""
    mirrored = [
        name
        for name, data_set in SETS.items()
        if left_out in STAND_INS and STAND_INS[left_out].is_near(np.array(data_set.issues())).any()
    ]
    return [name for name in SETS if name != left_out and name not in mirrored]


def fit_alarm(archive: Archive, pool: ProcessPoolExecutor) -> None:
    names = sorted(EVERY_SET, key=lambda name: name not in STAND_INS)  # the long ones first
    holdings = (holdings_of(archive, name) for name in names)
    cases = dict(
        zip(names, pool.map(alarm.collect, holdings, map(EVERY_SET.get, names), map(held_out, names)), strict=True)
    )
    for left_out, coefficients in FOLDS.items():
        alarm.fit(cases, list(STAND_INS), EVERY_SET[left_out] if left_out else None, coefficients)


def fit_forecast(archive: Archive, pool: ProcessPoolExecutor) -> None:
    kp.fit(archive, Coefficients())
    summaries = {name: adaptive.summarise(archive, data_set) for name, data_set in SETS.items()}
    for left_out, coefficients in FOLDS.items():
        adaptive.fit({name: summaries[name] for name in real_sets_without(left_out)}, coefficients)
        list_periods([*real_sets_without(left_out), *([] if left_out else STAND_INS)], coefficients)
    print("Weights fitted; hindcasting for the intervals.")
    errors = dict(
        zip(SETS, pool.map(intervals.collect, repeat(archive), SETS.values(), map(held_out, SETS)), strict=True)
    )
    kept = [{name: errors[name] for name in real_sets_without(left_out)} for left_out in FOLDS]
    list(pool.map(intervals.fit, kept, repeat(adaptive.SET_WEIGHTS), FOLDS.values()))


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool,
    ):
        archive = build_archive(Path(folder))
        fit_forecast(archive, pool)
        fit_alarm(archive, pool)


if __name__ == "__main__":
    main()
