import re
import shlex

import click
import pytest

from medcal_tui.cli.main import cli
from tools.messages import ROOT
from tools.reference import PAGE, reference

PAGES = [ROOT / "README.md", ROOT / "README.zh.md", *sorted((ROOT / "docs").rglob("*.md"))]
TECHNICIAN = ROOT / "docs" / "technician"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def code(page):
    return "".join(re.findall(r"^```.*?^```", text_of(page), re.M | re.S)).replace("\\\n", " ")


def links(page):
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", text_of(page)) if "://" not in target]


def test_the_command_reference_is_current():
    assert text_of(PAGE) == reference(), "run: python -m tools.reference"
    assert "\nNone\n" not in reference(), "a command has no help"


@each_page
def test_links_lead_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], link


def linked_from(page):
    return {(page.parent / link.partition("#")[0]).resolve() for link in links(page)}


def test_a_readme_leads_to_every_page():
    """Directly, or through an index that the first one links: README.zh.md, or a folder's README.md."""
    linked = linked_from(PAGES[0])
    for index in [page for page in linked if page.name.startswith("README")]:
        linked |= linked_from(index)
    assert [page.name for page in PAGES[1:] if page.resolve() not in linked] == []


@each_page
def test_examples_use_commands_and_options_that_exist(page):
    for line in re.findall(r"^(?:\$ )?medcal (.*)", code(page), re.M):
        command, context, awaits_value = cli, click.Context(cli), False
        for word in shlex.split(line, comments=True):
            if word in ("|", "&&", ">", "[OPTIONS]"):
                break
            options = {name: param for param in command.get_params(context) for name in param.opts}
            if awaits_value:
                awaits_value = False
            elif word.startswith("--"):
                assert word in options, line
                awaits_value = not options[word].is_flag
            elif isinstance(command, click.Group):
                command = command.get_command(context, word)
                assert command, line


def commands(page):
    """The code blocks' lines that run something, without their comments."""
    lines = [line for line in code(page).splitlines() if re.search(r"\b(medcal|python|ssh)\b", line)]
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("name", sorted({page.name.partition(".")[0] for page in TECHNICIAN.glob("*.md")}))
def test_a_technicians_page_has_its_chinese_twin(name):
    english, chinese = TECHNICIAN / f"{name}.md", TECHNICIAN / f"{name}.zh.md"
    assert chinese.name in links(english) and english.name in links(chinese)
    assert chinese.resolve() in linked_from(ROOT / "README.zh.md")
    assert commands(chinese) == commands(english)
    assert re.findall(r"^#+ ", text_of(chinese), re.M) == re.findall(r"^#+ ", text_of(english), re.M)
