"""What an import says: its faults always, and either a summary or a line on each file and receiver."""

from dataclasses import dataclass, field

from tecforecast.archive import changes
from tecforecast.archive.importing import Imported
from tecforecast.cli.terminal import say
from tecforecast.core import sources, times
from tecforecast.core.gnss_data import TEC_STEP, Observations, Orbits
from tecforecast.core.readings import QUANTITIES, Kind, Reading
from tecforecast.core.times import Second
from tecforecast.gnss.receiver_summary import Summary
from tecforecast.io import file_summary

_FEW_LINES = 6  # of detail, which a summary would hardly shorten


@dataclass
class _Tally:
    """What the files held of one quantity."""

    labels: set[str] = field(default_factory=set)
    stations: set[str] = field(default_factory=set)
    ends: list[Second] = field(default_factory=list)  # of each file's data

    def describe(self) -> str:
        words = _counted(len(self.labels), "file")
        if self.stations:
            words += f" of {min(self.stations) if len(self.stations) == 1 else f'{len(self.stations):,} stations'}"
        if self.ends:
            words += f", from {times.minute(min(self.ends))} to {times.minute(max(self.ends))}"
        return words


class ImportMessages:
    """Gathers what is to be said while the files are read. Errors are said at once."""

    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._details: list[str] = []
        self._tallies: dict[str, _Tally] = {}
        self._labels_by_note: dict[str, list[str]] = {}
        self.first_sample: dict[str, Second] = {}  # of each station in these files, by its name in lower case

    def add_file(self, label: str, outcome: Reading | Exception) -> None:
        """Note what a file held, or say why it was refused."""
        if isinstance(outcome, Exception):
            say(f"error: {label}: {outcome}")
            return
        if described := file_summary.describe(outcome):
            self._add_details([f"{label}: {described[0]}", *(f"    {line}" for line in described[1:])])
        for note in file_summary.warnings(outcome):
            self._labels_by_note.setdefault(note, []).append(label)
        for batch in outcome.batches:
            ends = [int(batch.rows.time.min()), int(batch.rows.time.max())]
            quantity = QUANTITIES[batch.kind]
            if batch.station:
                name = batch.station.name.casefold()
                self.first_sample[name] = min(ends[0], self.first_sample.get(name, ends[0]))
                self._count(quantity, label, ends).stations.add(batch.station.name)
            else:
                self._count(f"{quantity}, {sources.title(batch.source)}", label, ends)
        if isinstance(gnss := outcome.gnss, Observations):
            ends = [int(gnss.samples.time.min()), int(gnss.samples.time.max())]
            self._count("Observations", label, ends).stations.add(gnss.station.name)
        elif gnss:
            self._count("Orbits" if isinstance(gnss, Orbits) else "Code biases", label, [])

    def _add_details(self, lines: list[str]) -> None:
        if self._verbose:
            say("\n".join(lines))
        else:
            self._details += lines

    def _count(self, title: str, label: str, ends: list[Second]) -> _Tally:
        tally = self._tallies.setdefault(title, _Tally())
        tally.labels.add(label)
        tally.ends += ends
        return tally

    def finish(self, result: Imported, verb: str) -> None:
        """Say what came of the import as a whole. `verb` is for the stored values that it replaces."""
        say("\n".join(result.kept_copies))
        for receiver in result.receivers:
            if receiver.ends:
                self.first_sample[receiver.station.name.casefold()] = min(receiver.ends)
        # A receiver's values change with every late orbit or bias, so that is no news.
        computed = {(Kind.STATION, receiver.station.name) for receiver in result.receivers}
        routine = {source: change for source, change in result.changes.items() if source in computed}
        others = {source: change for source, change in result.changes.items() if source not in computed}
        self._add_details([line for receiver in result.receivers for line in receiver.routine_lines()])
        self._add_details(changes.in_words(routine, verb))
        if len(self._details) <= _FEW_LINES:
            say("\n".join(self._details))
        else:
            say("\n".join(self._summary(result.receivers)))
        warnings = [line for receiver in result.receivers for line in receiver.warnings()]
        say("\n".join([*_merged([*warnings, *result.notes]), *changes.in_words(others, verb)]))

    def _summary(self, receivers: list[Summary]) -> list[str]:
        lines = [f"{title}: {tally.describe()}." for title, tally in self._tallies.items()]
        lines += receivers[0].routine_lines() if len(receivers) == 1 else _sum_up(receivers)
        lines += [f"{_named(labels)}: {note}" for note, labels in self._labels_by_note.items()]
        return [*lines, "--verbose describes each file and station."]


def _sum_up(receivers: list[Summary]) -> list[str]:
    lines = []
    if value_count := sum(receiver.value_count for receiver in receivers):
        with_values = _counted(sum(receiver.value_count > 0 for receiver in receivers), "receiver")
        lines.append(f"Computed {value_count:,} values of vertical TEC at {with_values}.")
    if lacking := [receiver for receiver in receivers if receiver.omitted]:
        worst = max(lacking, key=lambda receiver: receiver.omitted.total())
        lines.append(
            f"Values are missing at {_counted(len(lacking), 'receiver')}; "
            f"at {worst.station.name} most, for {times.duration(worst.omitted.total() * TEC_STEP)}."
        )
    return lines


def _merged(lines: list[str]) -> list[str]:
    """The lines, with those that say the same of several stations joined into one."""
    names_by_text: dict[str, list[str]] = {}
    for line in lines:
        name, colon, text = line.partition(": ")
        names_by_text.setdefault(colon + text if colon else line, []).append(name if colon else "")
    return [_named(names) + text for text, names in names_by_text.items()]


def _named(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
