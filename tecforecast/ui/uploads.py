"""A viewer's own files. They go with that browser tab, and never enter the archive."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby
from typing import IO, Any

import streamlit as st

from tecforecast.archive.changes import Changes, ChangesBySource, in_words
from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.core.errors import InputError, sentence
from tecforecast.core.gnss_data import Observations
from tecforecast.core.readings import Batch, Kind, Reading, Rows, with_satellites_merged
from tecforecast.core.sites import Place
from tecforecast.gnss.receivers import ReceiverTec, compute_receivers
from tecforecast.io import disagreement, file_summary, limits, reader
from tecforecast.io.options import DATE_ORDERS, KP_SCALES, TEC_KINDS, TEC_UNITS, ReadOptions
from tecforecast.ui import controls, readouts, text
from tecforecast.ui.tabs import PerTab

_KINDS = (Kind.STATION, Kind.KP, Kind.AP, Kind.F107, Kind.KP_FORECAST, Kind.AP_FORECAST)
_MOST_ROWS = 5_000_000  # for one viewer, over all files
_ROWS_A_SAMPLE = 2  # of a receiver, for its work as well as its memory: about 40 days
_ROWS_AN_ORBIT_DAY = 10_000
_LINES_SHOWN = 12


@dataclass(frozen=True)
class Upload:
    """What has been read from one viewer's files."""

    holdings: Memory
    descriptions: list[str]  # of what was read from each file
    errors: list[str]
    files: Sequence[IO[bytes]] = ()
    caches: dict[Any, Any] = field(default_factory=dict)  # of what is computed from it


def _release(upload: Upload) -> None:
    for file in upload.files:  # the widget's state still refers to them
        file.close()


_by_tab = PerTab("upload", _release)


def current() -> Upload | None:
    """Return this browser tab's upload, or None if it has none."""
    return _by_tab.get()


def stations() -> list[Place]:
    """Return the stations in this browser tab's upload."""
    upload = current()
    return upload.holdings.stations() if upload else []


def _source(batch: Batch) -> tuple[Kind, str]:
    return batch.kind, batch.source


def _read_files(files: Sequence[Any], options: ReadOptions) -> tuple[list[tuple[str, Reading]], list[str]]:
    """Return the readings with their labels, and a message for each file that cannot be used."""
    readings = []
    errors = []
    rows = 0
    shared = limits.SERVER.shared_by(sum(len(file.getvalue()) for file in files))
    outcomes = chain.from_iterable(
        reader.read(file.getvalue(), file.name, options, shared) for file in files if not shared.is_spent
    )
    for label, outcome in outcomes:
        if isinstance(outcome, Exception):
            errors.append(f"{label}: {outcome}")
            continue
        if any(batch.kind not in _KINDS for batch in outcome.batches):
            errors.append(f"{label}: it holds maps, which only the operator can import")
            continue
        rows += sum(len(batch.rows) for batch in outcome.batches)
        if isinstance(outcome.gnss, Observations):
            rows += len(outcome.gnss.samples) * _ROWS_A_SAMPLE
        elif outcome.gnss:
            rows += len(outcome.gnss.days) * _ROWS_AN_ORBIT_DAY
        if rows > _MOST_ROWS:
            errors.append(f"{label}: the files pass the limit of {_MOST_ROWS:,} rows; use the command line for more")
            break
        readings.append((label, outcome))
    return readings, errors


def _disagreements(readings: list[tuple[str, Reading]]) -> dict[str, str]:
    """Return a message for each station about which the files disagree."""
    files_of: dict[str, list[tuple[str, Batch]]] = {}
    for label, reading in readings:
        for batch in reading.batches:
            if station := disagreement.station_key(batch):
                files_of.setdefault(station, []).append((label, batch))
    refusals = {}
    for station, files in files_of.items():
        if reason := disagreement.refusal(files):
            refusals[station] = sentence(reason)
    return refusals


def _read_options() -> ReadOptions:
    """Return what the viewer has entered in the fields under the files."""
    options = {}
    for name in vars(ReadOptions()):
        value = st.session_state.get(f"upload_{name}")
        options[name] = None if value == "" else value
    return ReadOptions(**options)


def _conflicts(batches: list[Batch]) -> list[str]:
    """Return messages about the times for which the files give different values."""
    changes: ChangesBySource = {}
    for source, source_batches in groupby(sorted(with_satellites_merged(batches), key=_source), _source):
        changes.setdefault(source, Changes()).settle(Rows.joined([batch.rows for batch in source_batches]))
    return list(in_words(changes))


def _compute_receivers(readings: list[tuple[str, Reading]], errors: list[str]) -> list[ReceiverTec]:
    """Compute TEC from any RINEX files. What stands in the way is added to `errors`."""
    contents = [reading.gnss for _, reading in readings if reading.gnss]
    try:
        return compute_receivers(contents, _read_options().site)
    except InputError as error:
        errors.append(sentence(str(error)))
        return []


def _read(archive: Holdings) -> None:
    """Read the files in the widget as this tab's upload, and point the link at its first station."""
    files = st.session_state.get("upload_files") or []
    readings, errors = _read_files(files, _read_options())
    refusals = _disagreements(readings)
    errors += refusals.values()
    batches: list[Batch] = []
    descriptions = []
    for label, reading in readings:
        accepted = reading if reading.gnss else disagreement.without(reading, refusals)
        if accepted.batches or accepted.gnss:
            batches += accepted.batches
            descriptions.append(f"{label}: " + "\n".join(file_summary.describe(accepted)))
    tracks = {}
    for receiver in _compute_receivers(readings, errors):
        if len(receiver.batch.rows):
            batches.append(receiver.batch)
            tracks[receiver.station.name] = receiver.tracks
            descriptions.insert(0, "\n".join(receiver.lines))
        else:
            errors += receiver.lines
    errors += _conflicts(batches)
    # Indices come from the real archive, even while the other screens show the simulation.
    _by_tab.put(Upload(Memory(batches, behind=archive, tracks=tracks), descriptions, errors, files) if files else None)
    if uploaded := stations():
        controls.change(upload=uploaded[0].name, issue=None)
    else:
        controls.change(upload=None)


def _remove_upload() -> None:
    _by_tab.put(None)
    controls.change(upload=None)


def show_panel(archive: Holdings) -> None:
    """Show the upload form and what it has read. Indices that the files lack are taken from `archive`."""
    upload = current()
    read_on_change: dict[str, Any] = {"on_change": _read, "args": (archive,)}
    with st.expander("Forecast from your own station's files", expanded=upload is not None, icon=":material/upload:"):
        text.explanation(
            "RINEX observations with their orbits; CSV, TSV, text, xlsx, IONOLAB, GPS-TEC, Madrigal or GIRO files; "
            "and Kp tables; all compressed or not. "
            "They stay private to this browser tab, serve the diagnostics and validation pages too, and never enter "
            "the archive."
        )
        if upload and not st.session_state.get("upload_files"):  # the widget forgets its files between pages
            st.button("Remove my upload", on_click=_remove_upload)
        st.file_uploader("Files", accept_multiple_files=True, key="upload_files", **read_on_change)
        if st.session_state.get("upload_files"):
            _show_option_fields(read_on_change)
        if upload:
            _show_preview(upload)


def _show_option_fields(read_on_change: dict[str, Any]) -> None:
    """Show a field for each read option, labelled as the reader's messages name it."""
    text.explanation("Fill in a field only if a message below asks for it, or the file lacks its coordinates.")
    empty = {"value": None, "width": 170}
    choice = {"index": None, "width": 170, "placeholder": "From the file"}
    fields: dict[str, tuple[Any, str, dict[str, Any]]] = {
        "site": (st.text_input, "Station", empty),
        "lat": (st.number_input, "Latitude", empty | {"min_value": -90.0, "max_value": 90.0}),
        "lon": (st.number_input, "Longitude", empty | {"min_value": -180.0, "max_value": 360.0}),
        "column": (st.text_input, "TEC column", empty),
        "time_column": (st.text_input, "Time", empty),
        "time_format": (st.text_input, "Format", empty | {"placeholder": "%d/%m/%Y %H:%M"}),
        "date_order": (st.selectbox, "Order", choice | {"options": DATE_ORDERS}),
        "date": (st.date_input, "First day", empty | controls.DATE_LIMITS),
        "year": (st.number_input, "Year", empty | {"min_value": 1932, "max_value": 2099}),
        "utc_offset": (st.number_input, "Hours", empty | {"min_value": -14.0, "max_value": 14.0, "step": 0.5}),
        "unit": (st.selectbox, "Unit", choice | {"options": list(TEC_UNITS)}),
        "tec_kind": (st.selectbox, "Kind", choice | {"options": TEC_KINDS}),
        "kp_scale": (st.selectbox, "Kp", choice | {"options": KP_SCALES}),
        "encoding": (st.text_input, "Code page", empty),
    }
    with st.container(horizontal=True, gap="xsmall"):
        for name, (widget, label, settings) in fields.items():
            widget(f"{label} `--{name.replace('_', '-')}`", key=f"upload_{name}", **settings, **read_on_change)


def _show_notices(lines: list[str], kind: text.NoticeKind) -> None:
    for line in lines[:_LINES_SHOWN]:
        text.notice(line, kind)
    if len(lines) > _LINES_SHOWN:
        text.explanation(f"And {len(lines) - _LINES_SHOWN} more like these.")


def _show_preview(upload: Upload) -> None:
    _show_notices(upload.errors, "warning")
    _show_notices(upload.descriptions, "info")
    if stations():
        text.heading("The first and last rows as they were understood")
        text.table(readouts.preview_table(upload.holdings))
