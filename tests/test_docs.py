"""The manual's examples run, and its links lead somewhere."""

import os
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
from tests.support.manual import assert_shown, tutorial_steps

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
    (commands,) = [block for block in blocks(name, "sh") if block.startswith("tecforecast")]
    for command in commands.splitlines():
        ran = cli(*shlex.split(command)[1:])
        assert ran.status == 0, ran.err


def prose_of(page):
    return re.sub(r"(?s)```.*?```", "", text_of(page))


def anchors_of(page):
    """The anchors that GitHub gives the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links_of(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_lead_somewhere(page):
    for target, anchor in links_of(page):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{target.name}#{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert {target for target, _ in links_of(PAGES[0])} >= set(PAGES[1:])
    assert {target for page in PAGES for target, _ in links_of(page)} >= set((ROOT / "docs" / "pictures").iterdir())


@pytest.mark.slow
def test_the_tutorial_gives_what_it_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TECFORECAST_REFERENCE_DATA": str(tmp_path)}
    steps = list(tutorial_steps(live=False))
    assert len(steps) == 8
    for command, shown in steps:
        program, *arguments = shlex.split(command)
        if program == "python":
            output = subprocess.check_output(
                [sys.executable, *arguments], stderr=subprocess.STDOUT, text=True, env=environment
            )
        else:
            ran = cli(*arguments)
            assert (program, ran.status) == ("tecforecast", 0), ran.err
            output = ran.err + ran.out
        assert_shown(shown, output)


def test_every_link_parameter_is_documented():
    assert [name for name in vars(View()) if f"`{name}`" not in text_of("docs/usage.md")] == []


def test_the_firewalls_list_has_every_services_host():
    hosts = set(re.findall(r"https://([^/]+)/", text_of("tecforecast/data/feeds.toml")))
    assert hosts
    assert [host for host in hosts if f"`{host}`" not in text_of("docs/operator.md")] == []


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
