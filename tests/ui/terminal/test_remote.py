"""Through the real tmux, and a real OpenSSH server on loopback that the test starts."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from medcal_tui.workflow.jobs.loading import load_job
from tests.cases import columns
from tests.terminal import F1, MEDCAL, QUIT, Terminal
from tests.ui.jobs.helpers import new_job, typed, warmer_values

SSHD = shutil.which("sshd") or shutil.which("/usr/sbin/sshd")


def opening(lab, job):
    return shlex.join([*MEDCAL, "--lang", "zh", "--db", str(lab.path), "open", job.id])


def count(lab, job):
    return len(load_job(lab, job.id).history)


@pytest.mark.skipif(not shutil.which("tmux"), reason="needs tmux")
def test_tmux_keeps_the_job_through_a_lost_client(lab):
    job, values = new_job(lab), warmer_values()
    with tempfile.TemporaryDirectory() as short:
        tmux = ("tmux", "-u", "-f", os.devnull, "-S", f"{short}/socket")
        subprocess.run([*tmux, "new", "-d", opening(lab, job), ";", "set", "status", "off"], check=True)
        try:
            for part, wanted in ((values[:45], "第 8/15 行"), (values[45:], "所有表格均已填满")):
                with Terminal(*tmux, "attach") as terminal:
                    terminal.until("已保存")
                    terminal.send(typed(part))
                    terminal.until(wanted)
        finally:
            subprocess.run([*tmux, "kill-server"], check=False)
    assert load_job(lab, job.id).evaluation().readings == columns("warmer.csv")


@pytest.fixture
def ssh(tmp_path):
    if os.name != "posix" or not (SSHD and shutil.which("ssh")):
        pytest.skip("needs OpenSSH")
    if os.geteuid() == 0 and not Path("/run/sshd").is_dir():
        pytest.skip("as root, sshd needs /run/sshd")
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "known").write_text(
        f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text('utf-8')}", "utf-8"
    )
    settings = {
        "ListenAddress": f"127.0.0.1:{port}",
        "HostKey": tmp_path / "host",
        "AuthorizedKeysFile": tmp_path / "user.pub",
        "AuthenticationMethods": "publickey",
        "StrictModes": "no",
        "PidFile": "none",
    }
    options = [f"-o{name}={value}" for name, value in settings.items()]
    log = tmp_path / "sshd.log"
    log.touch()
    with subprocess.Popen([SSHD, "-D", "-f", os.devnull, "-E", log, *options]) as server:
        try:
            deadline = time.monotonic() + 60
            while "listening" not in log.read_text("utf-8"):
                assert server.poll() is None and time.monotonic() < deadline, log.read_text("utf-8")
                time.sleep(0.02)
            yield (
                *("ssh", "-t", "-F", os.devnull, "-p", port, "-i", tmp_path / "user", "-oBatchMode=yes"),
                *("-oIdentitiesOnly=yes", f"-oUserKnownHostsFile={tmp_path / 'known'}"),
                f"{getpass.getuser()}@127.0.0.1",
            )
        finally:
            server.terminate()


def test_a_job_over_ssh_survives_a_dropped_link(lab, ssh):
    job, values = new_job(lab), warmer_values()
    with Terminal(*ssh, opening(lab, job)) as terminal:
        terminal.until("第 1/15 行")
        terminal.send(typed(values[:45]))
        terminal.until(lambda: count(lab, job) == 45)
    with Terminal(*ssh, opening(lab, job)) as terminal:
        terminal.until("第 8/15 行")
        terminal.send(typed(values[45:]) + F1)
        terminal.until("按键")
        terminal.send(QUIT)
        assert terminal.wait() == 0
    assert load_job(lab, job.id).evaluation().readings == columns("warmer.csv")
