"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import tecforecast
from tecforecast.io import formats
from tecforecast.models.runner import MODELS
from tecforecast.views.links import View
from tests.io.test_station import table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", text_of(name))


@pytest.mark.slow
def test_the_python_examples_run_without_streamlit():
    code = "\n".join([*blocks("docs/usage.md", "python"), "import sys; assert 'streamlit' not in sys.modules"])
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert ran.returncode == 0 and ran.stdout.startswith("SIMULATED"), ran.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["docs/usage.md", "docs/data.md"])
def test_the_command_examples_run(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path("receiver").mkdir()
    for day in range(12, 21):
        Path(f"receiver/{day}.csv").write_text(re.sub("2017-01-1[24].*\n", "", table()).replace("-13 ", f"-{day} "))
    (commands,) = blocks(name, "sh")
    for command in commands.splitlines():
        ran = cli(*shlex.split(command)[1:])
        assert ran.status == 0, ran.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./]+)#?([\w-]*)\)", text_of(page)):
        assert (page.parent / target).exists()
        if anchor:
            assert anchor in [
                line.lstrip("# ").lower().replace(",", "").replace(" ", "-")
                for line in text_of(page.parent / target).splitlines()
            ]


def test_every_link_parameter_is_documented():
    assert [name for name in vars(View()) if f"`{name}`" not in text_of("docs/screens.md")] == []


def test_the_readme_repeats_the_accuracy_pages_figures():
    figures = re.findall(r"\*\*\d\.\d{3}\*\*", text_of("README.md"))
    assert figures and all(figure in text_of("docs/accuracy.md") for figure in figures)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_named_where_users_look(cli, model):
    assert model in cli("forecast", "--help").out.partition("--model")[2].partition("--")[0]
    assert model in tecforecast.forecast.__doc__
    assert f"`{model}`" in (ROOT / "docs" / "usage.md").read_text(encoding="utf-8")


def test_the_guides_reader_works(cli, tmp_path, monkeypatch):
    guide = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    module = {}
    exec(re.search(r"```python\n(.*?)```", guide, re.S)[1], module)
    monkeypatch.setattr(formats, "READERS", (formats.Reader(module["recognises"], module["read"]), *formats.READERS))
    (tmp_path / "day.txt").write_text("#MYTEC ABCD 50.1 14.4\n1699999200|12.5\n1700002800|13.5\n")
    assert cli("import", tmp_path / "day.txt", "--lon", 15).status == 0
    exported = cli("export", "--site", "ABCD").table
    assert exported[["lat", "lon", "tec"]].values.tolist() == [[50.1, 15, 12.5], [50.1, 15, 13.5]]
