"""Measures the tables in the manual's accuracy pages, and rewrites them: `python -m scripts.accuracy [PART...]`.

Each set is scored with coefficients fitted without it. All parts together take about a quarter of an hour.
"""

import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from scripts.reference_data import build_archive
from scripts.scoring import alarm, alerts, forecast, live, outside, receivers, rinex, stations
from scripts.scoring.forecast import Table

_DOCS = Path(__file__).parents[1] / "docs"
# The heading of a table's first column, where it is not "Data".
_FIRST_HEADINGS = {
    "alarm-levels": "Level",
    "alerts": "STAND-IN, 2024",
    "live": "Today's maps",
    "rinex": "Difference, TECU",
    "station-maps": "Stations SAMPLED from",
    "station-forecast": "Stations SAMPLED from",
    "station-alarm": "Stations SAMPLED from",
}
_PARTS = {
    "forecast": forecast.measure_all,
    "alarm": alarm.measure_all,
    "alerts": alerts.measure_all,
    "live": live.measure_all,
    "stations": stations.measure_all,
    "receivers": receivers.measure_all,
    "rinex": rinex.measure_all,
    "outside": outside.measure_all,
    "clean": forecast.measure_clean_set,
}


def _format_markdown(rows: Table, first_heading: str) -> str:
    frame = pd.DataFrame(rows).T.rename_axis(first_heading).reset_index().fillna("–")
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _publish(name: str, rows: Table) -> None:
    """Print a table, and write it between <!-- name --> and <!-- end --> on whichever page has those comments."""
    table = _format_markdown(rows, _FIRST_HEADINGS.get(name, "Data"))
    print(table, flush=True)
    for page in _DOCS.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        text = re.sub(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", rf"\g<1>{table}\n\g<2>", text)
        page.write_text(text, encoding="utf-8")


def main(parts: list[str]) -> None:
    """Measure and publish the named parts, or all of them."""
    if unknown := set(parts) - set(_PARTS):
        raise SystemExit(f"there is no part {unknown.pop()!r}; the parts are {', '.join(_PARTS)}")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool,
    ):
        archive = build_archive(Path(folder))
        for part in parts or _PARTS:
            for name, rows in _PARTS[part](archive, pool).items():
                _publish(name, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
