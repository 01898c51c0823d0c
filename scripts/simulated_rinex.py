"""Writes SIMULATED receivers' files: made orbits, and observations of a given ionosphere with biases, slips and noise.

The electrons lie in a thick layer and a plasmasphere. It shares no code with the package's geometry, so that
a fault there cannot cancel out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from tecforecast.core import grid, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Rows
from tecforecast.core.times import DAY, HOUR, Day, Second

Ionosphere = Callable[[Array, Array, Array], Array]  # vertical TEC [TECU] by time [s], latitude and longitude [deg]

_LIGHT_SPEED = 299_792_458.0  # [m/s]
_GM = 3.986005e14  # [m³/s²]
_EARTH_ROTATION = 7.2921151467e-5  # [rad/s]
_GROUND = 6371e3  # [m]
_LAYER_RADIUS = 6771e3  # [m] at which the ionosphere's TEC is looked up
_GPS_START = 315_964_800  # [s] 1980-01-06
_WEEK = 7 * DAY
_FREQUENCIES = {"G": (1575.42e6, 1227.60e6), "E": (1575.42e6, 1176.45e6)}  # [Hz]
_TYPES = {"G": ("C1C", "L1C", "C2W", "L2W"), "E": ("C1X", "L1X", "C5X", "L5X")}
_VALUES = ["c1", "l1", "c2", "l2"]
_LABEL = f"{'SIMULATED, NOT A MEASUREMENT':<60}COMMENT"


@dataclass(frozen=True)
class Orbit:
    """A circular orbit. The angles [rad] are those of 1970."""

    radius: float  # [m]
    node: float
    anomaly: float
    inclination: float = np.radians(55)

    def angles(self, time: Array | Second) -> tuple[Array, Array]:
        """The longitude of the node, and the satellite's angle from it, at times [s]."""
        seconds = np.asarray(time)
        return self.node - _EARTH_ROTATION * seconds, self.anomaly + np.sqrt(_GM / self.radius**3) * seconds

    def position(self, time: Array) -> Array:
        """Earth-fixed positions [m], times x 3."""
        node, angle = self.angles(time)
        along_equator = (np.cos(angle) + 1j * np.sin(angle) * np.cos(self.inclination)) * np.exp(1j * node)
        return self.radius * np.stack(
            [along_equator.real, along_equator.imag, np.sin(angle) * np.sin(self.inclination)], 1
        )


ORBITS = {f"G{n + 1:02}": Orbit(26_560e3, n % 6 * np.pi / 3, n * 2 * np.pi / 30 + n % 6) for n in range(30)}
ORBITS |= {f"E{n + 1:02}": Orbit(29_600e3, n % 3 * 2 * np.pi / 3, n * 2 * np.pi / 24) for n in range(24)}


@dataclass(frozen=True)
class Receiver:
    """A made receiver, at a latitude and longitude [deg]."""

    code: str
    lat: float
    lon: float

    @property
    def up(self) -> Array:
        """The unit vector to its zenith."""
        lat, lon = np.radians([self.lat, self.lon])
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    @property
    def position(self) -> Array:
        """Its Earth-fixed position [m], on the ellipsoid."""
        return 6_378_137 / np.sqrt(1 - 0.00669438 * self.up[2] ** 2) * self.up * [1, 1, 1 - 0.00669438]

    @property
    def bias(self) -> float:
        """The receiver's bias [m] on the second code."""
        return np.random.default_rng(list(self.code.encode())).normal(0, 3)


def satellite_bias(name: str) -> float:
    """A satellite's bias [m] on the second code."""
    return np.random.default_rng(list(name.encode())).normal(0, 1.5)


def ionosphere_of(maps: Rows) -> Ionosphere:
    """The ionosphere of a series of maps. Beyond their edges it stays as it is there."""
    axes = (maps.time, grid.LATS, grid.LONS)
    interpolate = RegularGridInterpolator(axes, maps.value.reshape(-1, *grid.SHAPE))

    def tec(*point: Array) -> Array:
        return interpolate(tuple(np.clip(x, axis.min(), axis.max()) for x, axis in zip(point, axes, strict=True)))

    return tec


def observe(
    receiver: Receiver, time: Array, ionosphere: Ionosphere, systems: str = "G", slips_a_day: float = 40
) -> pd.DataFrame:
    """Observe at these times [s]. The columns are time, satellite, and the codes [m] and phases [cycles]."""
    random = np.random.default_rng(list(receiver.code.encode()))
    passes = []
    for name, orbit in ORBITS.items():
        if name[0] not in systems:
            continue
        seen, distance, sine_of_elevation, slant_tec = _trace(receiver, orbit, time, ionosphere)
        table = {"time": time[seen], "satellite": name}
        bias = receiver.bias + satellite_bias(name)
        for number, frequency in enumerate(_FREQUENCIES[name[0]], 1):
            delay = 40.308e16 * slant_tec / frequency**2
            multipath = 0.15 * np.sin(time[seen] / random.uniform(50, 200) + random.uniform(0, 6))
            noise = (random.normal(0, 0.15, len(delay)) + multipath) / np.maximum(sine_of_elevation, 0.25)
            has_slipped = random.random(len(delay)) < slips_a_day * (time[1] - time[0]) / DAY / 20
            slips = np.cumsum(np.where(has_slipped, random.integers(-5, 6, len(delay)), 0))
            ambiguity = random.integers(-(10**6), 10**6) + slips
            table[f"c{number}"] = distance + delay + noise + (bias if number == 2 else 0)
            table[f"l{number}"] = (
                distance - delay + random.normal(0, 0.001, len(delay))
            ) * frequency / _LIGHT_SPEED + ambiguity
        passes.append(pd.DataFrame(table))
    return pd.concat(passes).sort_values(["time", "satellite"], ignore_index=True)


def _trace(receiver: Receiver, orbit: Orbit, time: Array, ionosphere: Ionosphere) -> tuple[Array, Array, Array, Array]:
    """When a satellite is seen; and then its distance [m], the sine of its elevation and the slant TEC [TECU]."""
    ray = orbit.position(time) - receiver.position
    distance = np.linalg.norm(ray, axis=1)
    direction = ray / distance[:, None]
    sine = direction @ receiver.up
    seen = sine > np.sin(np.radians(5))
    to_layer = np.sqrt((_GROUND * sine[seen]) ** 2 + _LAYER_RADIUS**2 - _GROUND**2) - _GROUND * sine[seen]
    x, y, z = ((_GROUND * receiver.up + to_layer[:, None] * direction[seen]) / _LAYER_RADIUS).T
    vertical_tec = ionosphere(time[seen], np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)))
    in_layer = vertical_tec - _plasmasphere(receiver, receiver.up[None])
    slant_tec = in_layer * _slant_factor(sine[seen]) + _plasmasphere(receiver, direction[seen])
    return seen, distance[seen], sine[seen], slant_tec


def _slant_factor(sine_of_elevation: Array) -> Array:
    """Slant TEC over vertical TEC, by CODE's modified single-layer model."""
    return 1 / np.cos(np.arcsin(_GROUND / (_GROUND + 506.7e3) * np.sin(0.9782 * np.arccos(sine_of_elevation))))


def _plasmasphere(receiver: Receiver, direction: Array) -> Array:
    """The TEC [TECU] above 1,000 km along rays, with a density that falls with L and ends near L = 4.5."""
    step = 400e3  # [m]
    points = _GROUND * receiver.up + np.arange(step / 2, 20_000e3, step)[:, None, None] * direction
    radius = np.linalg.norm(points, axis=2)
    shell = radius / _GROUND / np.maximum(1 - (points @ Receiver("", 80, -72).up / radius) ** 2, 0.01)
    share_above = np.clip((radius - _GROUND - 1000e3) / step + 0.5, 0, 1)
    density = 1.4e6 * 10 ** (3.9043 - 0.3145 * shell) * np.clip(5 - shell, 0, 1)  # [m⁻³]
    return (density * share_above).sum(0) * step / 1e16


def observation_file(receiver: Receiver, observed: pd.DataFrame, version: float = 3.04) -> str:
    """The text of a RINEX observation file. Version 2 has six types, so that its records wrap."""
    position = "".join(f"{metres:14.4f}" for metres in receiver.position)
    header = [
        f"{version:9.2f}{'':11}{'OBSERVATION DATA':<20}{'M':<20}RINEX VERSION / TYPE",
        _LABEL,
        f"{receiver.code:<60}MARKER NAME",
        f"{'1':<20}{'MADE':<20}{'1.0':<20}REC # / TYPE / VERS",
        f"{position:<60}APPROX POSITION XYZ",
    ]
    if version < 3:
        header.append(f"{'     6    C1    L1    P2    L2    C5    L5':<60}# / TYPES OF OBSERV")
    else:
        header += [f"{f'{system}    4 ' + ' '.join(types):<60}SYS / # / OBS TYPES" for system, types in _TYPES.items()]
    names = observed["satellite"].tolist()
    fields = [
        "".join([" " * 16 if value != value else f"{value:14.3f}  " for value in row])
        for row in observed[_VALUES].to_numpy().tolist()
    ]
    epochs, starts = np.unique(observed["time"], return_index=True)
    lines = [*header, f"{'':60}END OF HEADER"]
    for epoch, start, end in zip(epochs.tolist(), starts, [*starts[1:], len(names)], strict=True):
        write_epoch = _rinex_2_epoch if version < 3 else _rinex_3_epoch
        lines += write_epoch(epoch, names[start:end], fields[start:end])
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _rinex_3_epoch(time: Second, names: list[str], fields: list[str]) -> Iterator[str]:
    yield f"> {times.to_datetime(time):%Y %m %d %H %M %S}.0000000  0{len(names):3}"
    yield from map(str.__add__, names, fields)


def _rinex_2_epoch(time: Second, names: list[str], fields: list[str]) -> Iterator[str]:
    start = f" {times.to_datetime(time):%y %m %d %H %M %S}.0000000  0{len(names):3}"
    for first in range(0, len(names), 12):
        yield start.ljust(32) + "".join(names[first : first + 12]).replace("G", " ")
        start = ""
    for name, values in zip(names, fields, strict=True):
        record = values if name[0] == "G" else values[:32] + " " * 32 + values[32:]
        yield record[:80]
        yield record[80:]


def sp3_file(day: Day) -> str:
    """The text of a day's precise orbits, which end at 23:45."""
    time = day * DAY + 900 * np.arange(96)
    positions = {name: orbit.position(time) / 1000 for name, orbit in ORBITS.items()}
    lines = [
        f"#cP{times.to_datetime(day * DAY):%Y %m %d %H %M}  0.00000000      96 ORBIT IGS14 FIT MADE",
        "/* SIMULATED",
    ]
    for index, epoch in enumerate(time.tolist()):
        lines.append(f"*  {times.to_datetime(epoch):%Y %m %d %H %M}  0.00000000")
        lines += [f"P{name}" + "".join(f"{km:14.6f}" for km in (*table[index], 0)) for name, table in positions.items()]
    return "\n".join([*lines, "EOF\n"])


def navigation_file(day: Day, version: float = 3.04, unhealthy: tuple[str, ...] = (), with_delays: bool = False) -> str:
    """The text of a day's broadcast ephemerides. Version 2 has only those of GPS."""
    lines = [
        f"{version:9.2f}{'':11}{'N: GNSS NAV DATA':<20}{'M':<20}RINEX VERSION / TYPE",
        _LABEL,
        f"{'':60}END OF HEADER",
    ]
    for time in range(day * DAY, (day + 1) * DAY, 4 * HOUR):
        week, toe = divmod(time - _GPS_START, _WEEK)
        for name, orbit in ORBITS.items():
            if version < 3 and name[0] != "G":
                continue
            node, angle = (float(angle) % (2 * np.pi) for angle in orbit.angles(time))
            f1, f2 = _FREQUENCIES[name[0]]
            delay = satellite_bias(name) / _LIGHT_SPEED / ((f1 / f2) ** 2 - 1) if with_delays else 0
            rows = [
                (0, 0, 0),
                (1, 0, 0, angle),
                (0, 0, 0, np.sqrt(orbit.radius)),
                (toe, 0, node + _EARTH_ROTATION * toe, 0),
                (orbit.inclination, 0, 0, 0),
                (0, 0, week, 0),
                (2, 63 if name in unhealthy else 0, delay, 1 if name[0] == "G" else 0),
                (toe,),
            ]
            first, *others = ("".join(f"{number:19.12E}" for number in row) for row in rows)
            moment = times.to_datetime(time)
            if version < 3:
                lines += [
                    f"{name[1:]} {moment:%y %m %d %H %M}  0.0{first}",
                    *(f"   {row.replace('E', 'D')}" for row in others),
                ]
                continue
            if version >= 4:
                lines.append(f"> EPH {name} {'LNAV' if name[0] == 'G' else 'INAV'}")
            lines += [f"{name} {moment:%Y %m %d %H %M %S}{first}", *(f"    {row}" for row in others)]
    return "\n".join([*lines, ""])


def bias_file(day: Day, receiver: Receiver) -> str:
    """The text of a day's true biases in Bias-SINEX, of the satellites and of one receiver."""
    period = " ".join(f"{times.to_datetime(each * DAY):%Y:%j}:00000" for each in (day, day + 1))
    owners = {f"{name[0]}0{name[1:]} {name}": satellite_bias(name) for name in ORBITS}
    owners |= {f"{system}    {system}   {receiver.code}": receiver.bias for system in _TYPES}
    lines = [f"%=BIA 1.00 SIM {period[15:]} SIM {period} R {len(owners):08}", "* SIMULATED", "+BIAS/SOLUTION"]
    for owner, metres in owners.items():
        first, _, second, _ = _TYPES[owner[0]]
        lines.append(
            f" DSB  {owner:<18} {first}  {second}  {period} ns   {-1e9 * metres / _LIGHT_SPEED:21.4f} {0.02:11.4f}"
        )
    return "\n".join([*lines, "-BIAS/SOLUTION", "%=ENDBIA\n"])


def write_days(folder: Path, receivers: list[Receiver], days: range, ionosphere: Ionosphere, step: int = 30) -> None:
    """Write a file of orbits for each day, and one of observations for each day and receiver."""
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        (folder / f"SIMULATED_{times.to_datetime(day * DAY):%Y%j}.sp3").write_text(sp3_file(day))
    for receiver in receivers:
        observed = observe(receiver, np.arange(days[0] * DAY, days.stop * DAY, step), ionosphere)
        for day, of_day in observed.groupby(observed["time"] // DAY):
            name = f"SIMULATED_{times.to_datetime(day * DAY):%Y%j}_{receiver.code}.rnx"
            (folder / name).write_text(observation_file(receiver, of_day))
