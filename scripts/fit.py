"""Fits all coefficients from the reference data: `python -m scripts.fit [STEP...]`. It is seeded.

A fold is one fit of everything. The fold that uses every set goes to tecforecast/data and is shipped. Each other fold
leaves one set out, goes into scripts/held_out.zip, and is the only one with which that set is ever scored.
"""

import sys
import tempfile
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from scripts import reference_data
from scripts.fitting import adaptive, alarm, intervals, kp
from scripts.fitting.adaptive import Samples
from scripts.reference_data import EVERY_SET, SETS, STAND_INS, build_archive, held_out, holdings_of
from tecforecast.archive.store import Archive
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models.adaptive.network import FILE_NAME, INPUTS
from tecforecast.models.coefficients import Coefficients

Folds = dict[str | None, Coefficients]  # where each fold is written, by the set that it leaves out


class Contribution(NamedTuple):
    """What one data set contributes to the fit."""

    weight: float  # roughly by its independent days and how clean its signal is
    rows: int  # that are drawn from it


CONTRIBUTIONS = {
    "code40": Contribution(1.5, 110_000),
    "code70": Contribution(1.0, 75_000),
    "athens": Contribution(0.7, 75_000),
    "glotec": Contribution(0.5, 60_000),
    "code2025": Contribution(0.6, 60_000),
    "jpl2000": Contribution(0.6, 60_000),
    "code2023": Contribution(0.15, 15_000),
    "standin2023": Contribution(1.4, 140_000),
    "standin2024": Contribution(1.8, 170_000),
    "standin2025": Contribution(0.6, 55_000),
}
_MEMBERS = 8  # of the ensemble of networks
_MEMBERS_IN_STAND_IN_FOLDS = 3  # those folds serve only the alarm's fit and scores
_MAX_GAP_DAYS = 20  # within one period that was fitted on


def usable_in_fold(name: str, hours: Array, left_out: str | None) -> Array:
    """Mark which of the set `name`'s `hours` may be used by the fold that leaves out the set `left_out`.

    Two sets of maps hold the same TEC on the same days, so the stand-in and the real maps of those days go together.
    """
    if name == left_out:
        return np.zeros(len(hours), bool)
    if left_out is not None and EVERY_SET[name].place is None and EVERY_SET[left_out].place is None:
        return ~EVERY_SET[left_out].is_near(hours)
    return np.ones(len(hours), bool)


def fit_forecast(archive: Archive, folds: Folds, pool: Executor) -> None:
    """Fit the calibration of Kp forecasts, and each fold's regression and networks."""
    kp.fit(archive, Coefficients())
    drawn = pool.map(partial(_draw_samples, archive), CONTRIBUTIONS)
    samples_by_set = dict(zip(CONTRIBUTIONS, drawn, strict=True))
    list(pool.map(partial(_fit_adaptive, samples_by_set), folds.keys(), folds.values()))


def _draw_samples(archive: Archive, name: str) -> Samples:
    return adaptive.draw_samples(holdings_of(archive, name), EVERY_SET[name], CONTRIBUTIONS[name].rows)


def _fit_adaptive(samples_by_set: dict[str, Samples], left_out: str | None, coefficients: Coefficients) -> None:
    from scripts.fitting import network  # PyTorch is an optional extra

    used = {}
    weights_by_set = []
    scales_by_set = []
    for name, drawn in samples_by_set.items():
        usable = drawn[usable_in_fold(name, drawn.hour, left_out)]
        if not len(usable.hour):
            continue
        used[name] = usable
        weights_by_set.append(np.full(len(usable.hour), CONTRIBUTIONS[name].weight / len(drawn.hour)))
        # Errors count in TECU over the set's own error of persistence, so that all sets weigh alike.
        persistence_rmse = np.sqrt(np.nanmean(usable.persistence_error[usable.horizon <= LEADS] ** 2))
        scales_by_set.append(usable.reference / persistence_rmse)
    samples = Samples.concatenate(used.values())
    row_weights = np.concatenate(weights_by_set)
    error_scale = np.concatenate(scales_by_set)

    weighted_scale = error_scale * np.sqrt(row_weights / row_weights.mean())
    linear = adaptive.fit_regression(samples, weighted_scale, " ".join(used), coefficients)
    members = _MEMBERS_IN_STAND_IN_FOLDS if left_out in STAND_INS else _MEMBERS
    layers = network.train(samples, linear, error_scale, row_weights, members)
    half_precision: dict = {name: values.astype(np.float16) for name, values in layers.items()}
    np.savez_compressed(coefficients.folder / FILE_NAME, inputs=np.array(INPUTS), **half_precision)
    _write_fitted_periods(used, coefficients)


def _write_fitted_periods(samples_by_set: dict[str, Samples], coefficients: Coefficients) -> None:
    """Write a row for each unbroken period that was fitted on, so that scores on those days can be flagged."""
    rows = {}
    for name, samples in samples_by_set.items():
        place = EVERY_SET[name].place
        position = place.position if place else (np.nan, np.nan)
        days = np.unique(samples.hour // 24)
        periods = np.split(days, np.flatnonzero(np.diff(days) > _MAX_GAP_DAYS) + 1)
        for number, period in enumerate(periods, 1):
            rows[f"{name}:{number}"] = np.array([period[0] * 24, period[-1] * 24 + 23, *position])
    remark = "First and last hour since 1970, latitude and longitude (nan for maps)"
    coefficients.write("fitted_on", remark, rows, digits=7)


def fit_intervals(archive: Archive, folds: Folds, pool: Executor) -> None:
    """Fit each fold's intervals to the models' errors on the real sets."""
    collected = pool.map(partial(intervals.collect_errors, archive), SETS.values(), map(held_out, SETS))
    errors_by_set = dict(zip(SETS, collected, strict=True))
    errors_by_fold = []
    for left_out in folds:
        names = [name for name in SETS if usable_in_fold(name, np.array(SETS[name].issues()), left_out).all()]
        errors_by_fold.append({name: errors_by_set[name] for name in names})
    set_weights = {name: CONTRIBUTIONS[name].weight for name in SETS}
    list(pool.map(partial(intervals.fit, set_weights), errors_by_fold, folds.values()))


def fit_alarm(archive: Archive, folds: Folds, pool: Executor) -> None:
    """Fit each fold's storm thresholds and probabilities."""
    names = [*STAND_INS, *SETS]  # the long ones first
    cases_by_set = dict(zip(names, pool.map(partial(_collect_alarm_cases, archive), names), strict=True))
    for left_out, coefficients in folds.items():
        alarm.fit(cases_by_set, list(STAND_INS), EVERY_SET[left_out] if left_out else None, coefficients)


def _collect_alarm_cases(archive: Archive, name: str) -> dict[str, alarm.Cases]:
    return alarm.collect_cases(holdings_of(archive, name), EVERY_SET[name], held_out(name))


STEPS = {"forecast": fit_forecast, "intervals": fit_intervals, "alarm": fit_alarm}  # each rests on those before it


def main(steps: list[str]) -> None:
    """Run the named steps, or all of them."""
    if unknown := set(steps) - set(STEPS):
        raise SystemExit(f"there is no step {unknown.pop()!r}; the steps are {', '.join(STEPS)}")
    with tempfile.TemporaryDirectory() as folder:
        archive = build_archive(Path(folder) / "archive")
        unpacked = Path(folder) / "held_out"
        reference_data.unpack_held_out(unpacked)  # a step rewrites only its own files
        folds: Folds = {None: Coefficients()}
        for name in EVERY_SET:
            folds[name] = Coefficients(unpacked / name)
        for step in steps or STEPS:
            start = time.monotonic()
            # Each step gets new processes, which have not cached the coefficients of before.
            with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
                STEPS[step](archive, folds, pool)
            reference_data.pack_held_out(unpacked)
            print(f"{step}: {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
