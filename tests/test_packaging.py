"""The versions that are installed, and the script that installs them."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tecforecast
from tests.support.needs import need

ROOT = Path(__file__).parents[1]


def requirements(file):
    lines = (ROOT / file).read_text(encoding="utf-8").splitlines()
    return [Requirement(line) for line in lines if line and not line.startswith("#")]


def test_each_dependency_has_an_upper_bound_and_a_tested_version_within_its_range():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    tested = {canonicalize_name(pin.name): next(iter(pin.specifier)).version for pin in requirements("constraints.txt")}
    for needed in [*requirements("requirements.txt"), *map(Requirement, extras["test"] + extras["lint"])]:
        assert "<" in {limit.operator for limit in needed.specifier}, needed
        assert tested[canonicalize_name(needed.name)] in needed.specifier, needed


def test_the_command_prints_the_packages_version(cli):
    ran = cli("--version")
    assert (ran.status, ran.out.split()) == (0, ["tecforecast", tecforecast.__version__])


@pytest.mark.parametrize("can_be_had", [True, False])
def test_run_installs_the_tested_versions_or_says_that_it_falls_back(tmp_path, can_be_had):
    need(shutil.which("bash"), "there is no bash")
    for name in ("run", "requirements.txt", "constraints.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    python = tmp_path / ".venv/bin/python"  # it notes its arguments, and fails as pip does for a missing version
    python.parent.mkdir(parents=True)
    refusal = "" if can_be_had else 'case "$*" in *--constraint*) exit 1;; esac'
    python.write_text(f'#!/bin/sh\necho "$*" >> "{tmp_path}/calls"\n{refusal}\n')
    python.chmod(0o755)
    ran = subprocess.run(["bash", tmp_path / "run"], capture_output=True, text=True, check=True)
    calls = (tmp_path / "calls").read_text().splitlines()
    with_constraints = ["--constraint" in call for call in calls if " install " in call]
    assert with_constraints == ([True] if can_be_had else [True, False])
    assert ("requirements.txt" in ran.stderr) != can_be_had
    assert calls[-1] == "-m tecforecast serve"


def test_a_windows_checkout_keeps_the_scripts_and_the_fixtures_as_they_are(tmp_path):
    need(shutil.which("git") and (ROOT / ".git").exists(), "this is not a git checkout")
    files = ["run", ".ci/run", "tests/released/version_1/archive/feeds.json"]
    checkout = ["git", "-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path}{os.sep}", *files]
    subprocess.run(checkout, cwd=ROOT, check=True)
    for name in files:
        assert b"\r" not in (tmp_path / name).read_bytes(), name
