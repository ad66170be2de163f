"""Writing a blank record form, to print."""

from pathlib import Path

from medcal_tui.i18n import Message
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.jobs.new_job import pick_procedure
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.workflow.documents.blank_form import write_blank_form
from medcal_tui.workflow.paths import typed_path


def offer_blank_form(shell: Shell, last: str) -> None:
    lab, title = shell.lab, Message("Write a blank record form, to print")

    def ask(procedure: Procedure) -> None:
        def submit(values: dict[str, str]) -> None:
            path = write_blank_form(lab, procedure, typed_path(values["folder"]))
            shell.say(Message("Exported {count} files to {path}", count=1, path=str(path)), "good")

        folder = Entry(
            "folder", Message("Folder"), lab.preference("export folder") or str(Path.cwd()), required=True
        )
        shell.open(Form(title, [folder], submit, Message("Export")))

    pick_procedure(shell, title, ask, last)
