"""The main screens as a whole: snapshots in both languages, every size, and ASCII mode."""

import unicodedata

import pytest
from rich.cells import cell_len

from medcal_tui import i18n
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.workflow.demo import filling
from medcal_tui.workflow.jobs import loading
from tests.ui.driver import running
from tests.ui.jobs.helpers import new_job, opened, typed, warmer_values

both_languages = pytest.mark.parametrize("language", ["en", "zh"])
CLOCK = (r"\d:\d\d(:\d\d)?",)


@both_languages
async def test_job_list_and_new_job(lab, language):
    i18n.set_language(language)
    async with running(lab, lambda: [JobList()]) as tui:
        tui.snapshot(f"jobs-empty-{language}")
        await tui.send("<f5>")
        tui.snapshot(f"procedures-{language}")
        await tui.send("warmer\r")
        tui.snapshot(f"new-job-{language}")
        filling.fill(lab)
        await tui.send("<escape>")
        await tui.until(lambda: not tui.top._columns.behind)
        tui.snapshot(f"jobs-{language}", [r"DEMO-\S+"])


@both_languages
async def test_entry_details_and_help(lab, language):
    i18n.set_language(language)
    async with opened(lab, new_job(lab, place="NICU 4")) as tui:
        await tui.send(typed(warmer_values()[:36]), "36.")
        tui.snapshot(f"entry-{language}", CLOCK)
        await tui.send("<escape>", "<f2>")
        tui.snapshot(f"correction-{language}", CLOCK)
        await tui.send("<escape>", "<f1>")
        tui.snapshot(f"help-{language}", [*CLOCK, "[█│]"])  # the page's length follows the database's path
        await tui.send("<escape>", "<f3>")
        tui.snapshot(f"details-{language}", CLOCK)


async def test_a_large_screen_shows_every_row(lab):
    async with opened(lab, new_job(lab), (150, 40)) as tui:
        await tui.send(typed(warmer_values()[:84]))
        tui.snapshot("entry-large", [r"next in +\d+:\d\d"])


def tour(lab):
    """The keys that visit each page and tab of the demonstration."""
    yield from ("<f5>", "<enter>", "<escape>", "<escape>", "<f6>", "<escape>", "<f8>", "<escape>", "<f7>")
    yield from (*["<f4>"] * 6, "<escape>")
    yield from (
        "<f4>",
        "<enter>",
        "<f2>",
        "<escape>",
        "<f5>",
        "<escape>",
        "<f9>",
        "<escape>",
        "<escape>",
        "<escape>",
    )
    for job in loading.list_jobs(lab)[1:]:
        yield from ("<down>", "<enter>", "<f1>", "<escape>", "<ctrl+p>", "<escape>")
        yield from ("<f2>", "<escape>") if job.date and job.state == "draft" else ()
        yield from (*["<f8>"] * 3, *["<f4>"] * 4, "<escape>")


@pytest.mark.parametrize(("language", "size"), [("zh", (40, 12)), ("en", (60, 18)), ("zh", (200, 60))])
async def test_every_screen_fits_any_window(lab, language, size):
    i18n.set_language(language)
    filling.fill(lab)
    async with running(lab, lambda: [JobList()], size) as tui:
        for key in tour(lab):
            await tui.send(key)
            assert [cell_len(line.plain) for line in tui.app.canvas.lines] == [size[0]] * size[1]
        assert isinstance(tui.top, JobList)


@both_languages
async def test_ascii_mode_draws_no_character_of_ambiguous_width(lab, language):
    i18n.set_language(language)
    filling.fill(lab)
    lab.prefer("ascii", "yes")
    async with running(lab, lambda: [JobList()]) as tui:
        for key in tour(lab):
            await tui.send(key)
            drawn = {
                char for char in tui.text if unicodedata.east_asian_width(char) not in "NaWF" or char == "µ"
            }
            assert not drawn, tui.text


async def test_every_action_is_in_the_help_and_the_palette_and_no_key_does_two_things(lab):
    job = new_job(lab, "excimer-laser", "laser-1.csv")
    async with running(lab, lambda: [JobList(), JobPage(lab, job)], (200, 80)) as tui:
        for _tab in range(4):
            actions = tui.app.all_actions()
            keys = [action.key for action in actions if action.key]
            assert len(keys) == len(set(keys))
            for page in ("<f1>", "<ctrl+p>"):
                await tui.send(page)
                missing = [a.label for a in actions if a.label not in tui.text and a.key != "ctrl+p"]
                assert not missing
                await tui.send("<escape>")
            await tui.send("<f4>")
