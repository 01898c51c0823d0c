"""Fits all coefficients from the reference data: `python -m scripts.fit [STEP...]`. It is seeded.

Those fitted on every set go to tecforecast/data and are shipped. Those fitted without one set go to
scripts/held_out/<set>, and are the only ones with which that set is ever scored.
"""

import sys
import tempfile
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from scripts.fitting import adaptive, alarm, intervals, kp, samples
from scripts.fitting.samples import Samples
from scripts.reference_data import EVERY_SET, SETS, STAND_INS, build_archive, held_out, holdings_of
from tecforecast.archive.store import Archive
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.models.adaptive.network import INPUTS
from tecforecast.models.coefficients import Coefficients

FOLDS = {None: Coefficients()} | {name: held_out(name) for name in EVERY_SET}
# Each set's weight, roughly by its independent days and how clean its signal is; and the rows drawn from it.
SHARES = {
    "code40": (1.5, 110_000),
    "code70": (1.0, 75_000),
    "athens": (0.7, 75_000),
    "glotec": (0.5, 60_000),
    "code2025": (0.6, 60_000),
    "jpl2000": (0.6, 60_000),
    "code2023": (0.15, 15_000),
    "standin2023": (1.4, 140_000),
    "standin2024": (1.8, 170_000),
    "standin2025": (0.6, 55_000),
}
_MEMBERS, _MEMBERS_FOR_THE_ALARM = 8, 3  # the folds of the stand-in serve only the alarm's fit and scores


def _mirror_each_other(first: str, second: str) -> bool:
    """Both are maps, so the same days would be the same TEC."""
    return EVERY_SET[first].place is None and EVERY_SET[second].place is None


def kept(name: str, hours: Array, left_out: str | None) -> Array:
    """Which of a set's hours a fold may use. The stand-in and the real maps of the same days go out together."""
    if left_out is None or not (name == left_out or _mirror_each_other(name, left_out)):
        return np.ones(len(hours), bool)
    return ~EVERY_SET[left_out].is_near(hours) & (name != left_out)


def _list_periods(hours: dict[str, Array], coefficients: Coefficients) -> None:
    """One row for each unbroken stretch that was fitted on."""
    rows = {}
    for name, own in hours.items():
        days, place = np.unique(own // 24), EVERY_SET[name].place
        for number, run in enumerate(np.split(days, np.flatnonzero(np.diff(days) > 20) + 1), 1):
            position = place.position if place else (np.nan, np.nan)
            rows[f"{name}:{number}"] = np.array([run[0] * 24, run[-1] * 24 + 23, *position])
    remark = "First and last hour since 1970, latitude and longitude (nan for maps)"
    coefficients.write("fitted_on", remark, rows, digits=7)


def _draw(archive: Archive, name: str) -> Samples:
    return samples.draw(holdings_of(archive, name), EVERY_SET[name], SHARES[name][1])


def _fit_fold(drawn: dict[str, Samples], left_out: str | None) -> None:
    from scripts.fitting import network  # PyTorch is an optional extra

    parts = {name: part for name, own in drawn.items() if len((part := own[kept(name, own.hour, left_out)]).hour)}
    rows, coefficients = Samples.joined(list(parts.values())), FOLDS[left_out]
    share = np.concatenate(
        [np.full(len(own.hour), SHARES[name][0] / len(drawn[name].hour)) for name, own in parts.items()]
    )
    # Errors count in TECU over the set's own error of persistence, so that all sets weigh alike.
    unit = np.concatenate(
        [own.reference / np.sqrt(np.nanmean(own.persistence[own.horizon <= LEADS] ** 2)) for own in parts.values()]
    )
    linear = adaptive.fit(rows, unit * np.sqrt(share / share.mean()), " ".join(parts), coefficients)
    layers = network.train(rows, linear, unit, share, _MEMBERS_FOR_THE_ALARM if left_out in STAND_INS else _MEMBERS)
    stored: dict = {name: values.astype(np.float16) for name, values in layers.items()}
    np.savez_compressed(coefficients.folder / "network.npz", inputs=np.array(INPUTS), **stored)
    _list_periods({name: own.hour for name, own in parts.items()}, coefficients)


def fit_forecast(archive: Archive, pool: Executor) -> None:
    kp.fit(archive, Coefficients())
    drawn = dict(zip(SHARES, pool.map(partial(_draw, archive), SHARES), strict=True))
    list(pool.map(partial(_fit_fold, drawn), FOLDS))


def fit_intervals(archive: Archive, pool: Executor) -> None:
    collected = pool.map(partial(intervals.collect, archive), SETS.values(), map(held_out, SETS))
    errors, weights = dict(zip(SETS, collected, strict=True)), {name: SHARES[name][0] for name in SETS}
    folds = [
        {name: errors[name] for name in SETS if kept(name, np.array(SETS[name].issues()), left_out).all()}
        for left_out in FOLDS
    ]
    list(pool.map(partial(intervals.fit, weights), folds, FOLDS.values()))


def _alarm_cases(archive: Archive, name: str) -> dict[str, alarm.Cases]:
    return alarm.collect(holdings_of(archive, name), EVERY_SET[name], held_out(name))


def fit_alarm(archive: Archive, pool: Executor) -> None:
    names = [*STAND_INS, *SETS]  # the long ones first
    cases = dict(zip(names, pool.map(partial(_alarm_cases, archive), names), strict=True))
    for left_out, coefficients in FOLDS.items():
        alarm.fit(cases, list(STAND_INS), EVERY_SET[left_out] if left_out else None, coefficients)


STEPS = {"forecast": fit_forecast, "intervals": fit_intervals, "alarm": fit_alarm}  # each rests on those before it


def main(steps: list[str]) -> None:
    if unknown := set(steps) - set(STEPS):
        raise SystemExit(f"there is no step {unknown.pop()!r}; the steps are {', '.join(STEPS)}")
    with tempfile.TemporaryDirectory() as folder:
        archive = build_archive(Path(folder))
        for step in steps or STEPS:
            start = time.monotonic()
            # New processes for each, which have not read the coefficients of before.
            with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
                STEPS[step](archive, pool)
            print(f"{step}: {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
