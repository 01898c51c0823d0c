"""The tutorial's commands, and the output that it shows."""

import re
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def tutorial_steps(live):
    """Each command of the live branch, or of all the rest, with the lines that the tutorial shows below it."""
    for section in re.split(r"(?m)^### ", TUTORIAL.read_text(encoding="utf-8")):
        if section.startswith("Live data") == live:
            for block in re.findall(r"(?s)```console\n(.*?)```", section):
                for step in re.split(r"(?m)^\$ ", block)[1:]:
                    command, *shown = step.splitlines()
                    yield command, shown


def assert_shown(shown, output):
    """Each shown line must be in the output. A decimal may differ in its last digits, as machines round apart."""
    decimal = r"-?\d+\.\d+"
    for part in (part.strip() for line in shown for part in line.split("…")):
        pattern = f"({decimal})".join(re.escape(text) for text in re.split(decimal, " ".join(part.split())))
        expected = pytest.approx([float(number) for number in re.findall(decimal, part)], rel=0.005, abs=0.02)
        matches = re.finditer(pattern, " ".join(output.split()))
        assert any(list(map(float, match.groups())) == expected for match in matches), f"{part}\n{output}"
