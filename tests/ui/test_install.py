"""Installs into a clean environment outside the checkout. It needs the package registry, so it runs only in CI."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.chromium import PAGES, serving

ROOT = Path(__file__).parents[2]
pytestmark = [
    pytest.mark.skipif(not os.environ.get("CI"), reason="installs from the registry; set CI=true"),
    pytest.mark.xdist_group("install"),
]


def run(*command, **options):
    ran = subprocess.run(command, capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def test_from_a_wheel_and_from_git(tmp_path, archive, visit):
    environment = tmp_path / "environment"
    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    install = (*pip, "--python", environment, "install", "--no-compile", "--constraint", ROOT / "constraints.txt")
    command = environment / "bin" / "tecforecast"

    def installed():
        return sorted(
            path.relative_to(environment)
            for path in environment.glob("lib/*/site-packages/tecforecast/**/*")
            if "pycache" not in str(path)
        )

    run(*install, *tmp_path.glob("*.whl"))
    from_wheel = installed()
    assert run(command, "forecast", "--site", "JR055", cwd=tmp_path).count("SIMULATED") == 24
    with serving(archive.path, command=(command, "serve", "--port")) as server:
        viewer = visit(server.url, (1366, 680))
        app = viewer.page.get_by_test_id("stApp")
        for page in PAGES:
            if page:
                viewer.open(f"{server.url}/{page}?start=2025-10-15")
            assert "SIMULATED" in viewer.text
            assert app.evaluate("app => getComputedStyle(app).backgroundColor") == "rgb(252, 252, 253)"
            if page in PAGES[:2]:
                assert viewer.page.locator(".js-line").count() > 50  # the coastlines
        viewer.page.close()

    run(*install, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    assert installed() == from_wheel
    assert run(command, "forecast", "--site", "JR055", cwd=tmp_path).count("SIMULATED") == 24
