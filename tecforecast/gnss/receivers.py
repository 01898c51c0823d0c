"""From the contents of GNSS files to stations' series. Uploads and `tec_from_rinex` do it all here, in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tecforecast.core import sites
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import GnssContent, Observations, OrbitDay, Orbits, PublishedBiases, Samples, Tracks
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import Day
from tecforecast.gnss import receiver_summary
from tecforecast.gnss.vertical_tec import DayTec, ReceiverData, compute_day

ORIGIN = "RINEX"  # of the rows, in place of a file's name: a value rests on several files


@dataclass(frozen=True)
class ReceiverTec:
    """All that came of one receiver's files."""

    station: Place
    batch: Batch  # it may have no rows
    tracks: Tracks
    lines: list[str]  # for the user


def as_batch(station: Place, days: list[DayTec]) -> Batch:
    """The values of some days, as an ordinary station's rows."""
    parts = [Rows.of(day.time, day.tec, origin=ORIGIN, uncertainty=day.uncertainty) for day in days]
    return Batch(Kind.STATION, station.name, Rows.joined(parts).present(), station)


def codes_not_wanted(site: str | None, codes: set[str]) -> set[str]:
    """The receivers that --site leaves out. It gives a name to a single receiver, and picks one of several."""
    if not site or len(codes) < 2:
        return set()
    if site.strip().upper() not in codes:
        raise InputError(f"the files are of the receivers {', '.join(sorted(codes))}, and none of them is {site}")
    return codes - {site.strip().upper()}


def compute_receivers(contents: Sequence[GnssContent], site: str | None = None) -> list[ReceiverTec]:
    """Compute the series of each receiver in these files."""
    orbits = _merge_orbits(contents)
    published = _merge_biases(contents)
    return [_compute_receiver(files, orbits, published) for files in _files_by_receiver(contents, site).values()]


def only_receiver(contents: Sequence[GnssContent], site: str | None, problems: list[str]) -> ReceiverTec:
    """Compute the series of the one receiver in these files. Raises InputError if there is no such series.

    problems: what was wrong with other files, which may be the reason.
    """
    files_of = _files_by_receiver(contents, site)
    if len(files_of) > 1:
        raise InputError(f"the files are of the receivers {', '.join(sorted(files_of))}; pick one with site=")
    if not files_of:
        raise InputError("\n".join(["there are no RINEX observations that can be used", *problems]))
    receiver = _compute_receiver(files_of.popitem()[1], _merge_orbits(contents), _merge_biases(contents))
    if not len(receiver.batch.rows):
        raise InputError("\n".join([*receiver.lines, *problems]))
    return receiver


def _merge_orbits(contents: Sequence[GnssContent]) -> dict[Day, OrbitDay]:
    orbits: dict[Day, OrbitDay] = {}
    for content in contents:
        if isinstance(content, Orbits):
            for day, table in content.days.items():
                orbits[day] = table.merged(orbits.get(day, table))
    return orbits


def _merge_biases(contents: Sequence[GnssContent]) -> PublishedBiases:
    return PublishedBiases.joined([content for content in contents if isinstance(content, PublishedBiases)])


def _files_by_receiver(contents: Sequence[GnssContent], site: str | None) -> dict[str, list[Observations]]:
    files = [content for content in contents if isinstance(content, Observations)]
    not_wanted = codes_not_wanted(site, {file.station.code for file in files} - {""})
    files_of: dict[str, list[Observations]] = {}
    for file in files:
        if file.station.code not in not_wanted:
            files_of.setdefault(file.station.name, []).append(file)
    if len(files_of) > 1:
        return {name: [file.as_in_header() for file in files] for name, files in files_of.items()}
    return files_of


def _compute_receiver(
    files: list[Observations], orbits: dict[Day, OrbitDay], published: PublishedBiases
) -> ReceiverTec:
    station = replace(files[0].station, code="")
    for other in (file.station for file in files):
        if sites.moved(station, other.lat, other.lon):
            raise InputError(f"the files are of {station.label} and of {other.label}; take one at a time")
    samples = Samples.joined([file.samples for file in files]).by_day()

    def equipment_since(first_day: Day) -> int | None:
        return next((of_day.first_equipment for day, of_day in samples.items() if day >= first_day), None)

    data = ReceiverData(station, files[0].station.code, samples.get, orbits.get, published, equipment_since)
    days = [compute_day(data, day) for day in samples]
    summary = receiver_summary.Summary(station)
    for day in days:
        summary.add(day)
    lines = summary.lines()
    if waiting := [day.day for day in days if day.waits_for_orbits]:
        lines.append(receiver_summary.waiting_line(station.name, waiting, orbits))
    return ReceiverTec(station, as_batch(station, days), Tracks.joined([day.tracks for day in days]), lines)
