"""Fits all coefficients from the reference data: `python -m scripts.fit`, about four minutes.

Those fitted on every set go to tecforecast/data and are shipped. Those fitted without one set go to
scripts/held_out/<set>, and are the only ones with which that set is ever scored.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from scripts.fitting import adaptive, intervals, kp
from scripts.reference_data import SETS, build_archive, held_out
from tecforecast.models.coefficients import Coefficients


def list_periods(names: list[str], coefficients: Coefficients) -> None:
    rows = {}
    for name in names:
        hours, place = SETS[name].issues(SETS[name].fitted, every=1), SETS[name].place
        rows[name] = np.array([hours[0], hours[-1], *(place.position if place else (np.nan, np.nan))])
    coefficients.write(
        "fitted_on", "First and last hour since 1970, latitude and longitude (nan for maps)", rows, digits=7
    )


def main() -> None:
    folds = {None: Coefficients()} | {name: held_out(name) for name in SETS}
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool,
    ):
        archive = build_archive(Path(folder))
        kp.fit(archive, Coefficients())
        summaries = {name: adaptive.summarise(archive, data_set) for name, data_set in SETS.items()}
        for left_out, coefficients in folds.items():
            adaptive.fit({name: summaries[name] for name in SETS if name != left_out}, coefficients)
            list_periods([name for name in SETS if name != left_out], coefficients)
        print("Weights fitted; hindcasting for the intervals.")
        errors = dict(
            zip(SETS, pool.map(intervals.collect, repeat(archive), SETS.values(), map(held_out, SETS)), strict=True)
        )
        kept = [{name: errors[name] for name in SETS if name != left_out} for left_out in folds]
        list(pool.map(intervals.fit, kept, repeat(adaptive.SET_WEIGHTS), folds.values()))


if __name__ == "__main__":
    main()
