import errno
import json
import re
import shlex
import socket
import threading
import time

import pytest

from rig.cli.running import mail as command
from rig.core.errors import InputError, RigError
from rig.core.folder import write_whole
from rig.daemon.off_report import report_off
from rig.outlets import bookmark, stalls
from rig.outlets.mail import figures, outbox, service
from rig.outlets.mail.service import serve
from rig.outlets.process import outlets_lock
from rig.outlets.server import Server
from tests.mosquitto import free_port, until
from tests.rig.outlets.mail_server import MailServer, authority, body, mail_server
from tests.rig.outlets.staged import brisk, stage
from tests.rig.plan.plans import edited

__all__ = ["authority", "brisk", "mail_server", "stage"]
pytestmark = pytest.mark.usefixtures("brisk", "no_figures")


@pytest.fixture
def no_figures(monkeypatch):
    """The child that would work them out dies at once."""
    start_child = figures.start_child
    monkeypatch.setattr(figures, "start_child", lambda *_: start_child("no_such_module"))


@pytest.fixture
def plan_with(tmp_path):
    def write(url, more=""):
        section = f"email: {{url: '{url}', from: rigd@example.org, to: [Žofie <lab@example.org>], {more}}}"
        (tmp_path / "plan.yaml").write_text(edited(section), encoding="utf-8")
        return str(tmp_path / "plan.yaml")

    return write


def pass_a_night(stage, day):
    stage.run_for(18 if day == 2 else 24)
    stage.commit(stage.night(f"2026-03-{day:02}"))


def test_each_night_and_alert_is_sent_once_through_outages_and_restarts(stage, mail_server):
    email = {"url": mail_server.url}
    with stage.serving(serve, email=email):
        pass_a_night(stage, 2)
        until(lambda: stage.saved())
        mail_server.stop()
        pass_a_night(stage, 3)
        stage.commit(
            stage.verdict("1001", "open", 9.9e37), stage.event("dark", "Dark.", "alert", source="psu1")
        )
        assert "the connection is refused" in until(lambda: stage.problems.get("mail"))
    assert "2 not sent" in stage.told[-1]
    pass_a_night(stage, 4)
    with stage.serving(serve, email=email):
        until(lambda: len(list(stage.folder.mail.glob("outbox/*.eml"))) == 3)
        mail_server.start()
        until(lambda: len(mail_server.messages) == 4 and not stage.problems["mail"])
    for path in stage.folder.mail.glob("*.eml"):
        path.unlink()
    with stage.serving(serve, email=email):
        pass
    assert mail_server.subjects == [
        "onoff_90C day 1: no new failures, 20 of 20 running",
        "onoff_90C ALERT: 1001 opened, psu1 is dark",
        "onoff_90C day 2: no new failures, 20 of 20 running",
        "onoff_90C day 3: 1 new failure, 19 of 20 running",
    ]
    assert "could not be worked out" in body(mail_server.messages[0])
    assert len({message["Message-ID"] for message in mail_server.messages}) == 4


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"run": "0123456789abcdef", "alerted": null}'])
def test_a_damaged_bookmark_repeats_no_report_that_is_in_the_folder(stage, mail_server, damage):
    pass_a_night(stage, 2)
    for _ in range(2):
        with stage.serving(serve, email={"url": mail_server.url}):
            pass
        (stage.folder.path / "mail.json").write_bytes(damage)
    assert len(mail_server.messages) == 1


def test_a_finished_run_sends_one_closing_message(stage):
    stage.run_for(5)
    stage.commit(stage.verdict("1004", "jump"), state="finished", reason="the planned duration was reached")
    for _ in range(2):
        with stage.serving(serve):
            pass
    [message] = stage.saved()
    assert message["Subject"] == "onoff_90C finished on day 1: 0 of 20 failed"
    assert "the planned duration was reached" in body(message)
    assert "1004: jump." in body(message)


def test_at_full_speed_bursts_are_told_apart_by_the_runs_own_time(stage):
    for devices in (["1001", "1007"], ["1002"]):
        stage.run_for(1)
        stage.commit(*map(stage.verdict, devices))
    with stage.serving(serve, full_speed=True):
        pass
    subjects = [message["Subject"] for message in stage.saved()]
    assert subjects == ["onoff_90C ALERT: 1001 shorted, 1007 shorted", "onoff_90C ALERT: 1002 shorted"]


@pytest.mark.parametrize("trouble", ["is full", "blocks"])
def test_alerts_get_out_once_while_the_disk_takes_nothing(stage, mail_server, monkeypatch, trouble):
    mended = threading.Event()

    def write(path, content):
        if trouble == "is full" and not mended.is_set():
            raise OSError(errno.ENOSPC, "No space left on device")
        mended.wait(30)
        write_whole(path, content)

    monkeypatch.setattr(stalls, "PATIENCE_S", 0.3)
    monkeypatch.setattr(outbox, "write_whole", write)
    monkeypatch.setattr(bookmark, "write_whole", write)
    opened = stage.verdict("1007", "open")
    unstored = {key: getattr(opened, key) for key in ("number", "kind", "message", "device", "source")}
    with stage.serving(serve, email={"url": mail_server.url}):
        stage.commit(store_error=f"the disk {trouble}")
        until(lambda: mail_server.messages)
        stage.commit(unstored_alerts=[unstored])
        until(lambda: len(mail_server.messages) == 2)
        mended.set()
        until(
            lambda: (
                (stage.folder.path / "mail.json").exists()
                and not list(stage.folder.mail.glob("outbox/*.eml"))
            )
        )
    stage.commit(opened, stage.verdict("1008"), store_error=None, unstored_alerts=[])
    with stage.serving(serve, email={"url": mail_server.url}):
        pass
    headlines = [subject.removeprefix("onoff_90C ALERT: ") for subject in mail_server.subjects]
    assert headlines == ["readings cannot be stored", "1007 opened", "1008 shorted"]


def test_an_alert_to_bridge_warns_of_heat_and_live_strings_and_links_to_the_page(stage):
    stage.status["devices"]["1014"]["serial"] = "W14"
    stage.status["strings"]["psu3"] |= {"state": "dark", "output": "off"}
    with stage.serving(serve) as context:
        context.page_address = "http://127.0.0.1:8090/"
        stage.commit(stage.verdict("1014", "open"), stage.event("dark", "Bridge it.", "alert", source="psu3"))
        [alert] = until(stage.saved)
    assert alert["Subject"] == "onoff_90C ALERT: 1014 (W14) opened, psu3 is dark"
    for words in (
        "oven is hot (90 °C)",
        "psu1, psu2 and psu4 are live",
        f"`rigd pause --dir {stage.folder.path}`",
    ):
        assert words in body(alert)
    assert '<a href="http://127.0.0.1:8090/#led=1014">' in body(alert, "html")


def test_a_read_out_is_announced_with_its_date(stage):
    stage.commit(stage.event("readout_notice", "Read-out 1 is due.", "alert", detail={"in_h": 24.0}))
    with stage.serving(serve):
        pass
    [notice] = stage.saved()
    assert notice["Subject"] == "onoff_90C notice: a read-out is due within a day"
    assert "that is on 2 Mar 12:00 CET" in body(notice)


def test_a_night_under_a_wrong_clock_suppresses_no_real_one(stage):
    for date in ("2026-03-02", "2027-03-02", "2026-03-03"):
        stage.commit(stage.event("clock_step", "The clock was stepped."), stage.night(date))
        with stage.serving(serve):
            pass
    assert len(stage.saved("*report.eml")) == 3


def test_alerts_go_on_after_a_backup_has_put_the_store_behind_the_bookmark(stage):
    (stage.folder.path / "mail.json").write_text(json.dumps({"run": stage.status["run"], "alerted": 500}))
    stage.commit(stage.verdict("1001"), stage.event("resumed", "Resumed."), stage.verdict("1002"))
    with stage.serving(serve):
        pass
    assert [message["Subject"] for message in stage.saved()] == ["onoff_90C ALERT: 1002 shorted"]


def test_a_copy_that_has_diverged_is_mailed_once(stage):
    with stage.serving(serve) as context:
        context.divergence = "Name another database."
        until(stage.saved)
    [alert] = stage.saved()
    assert alert["Subject"] == "onoff_90C ALERT: the database's copy no longer follows the run"
    assert "Name another database." in body(alert)


def test_an_extended_run_sends_a_second_closing_message(stage):
    for records in ([], [], [stage.event("extended", "The test goes on.")], []):
        stage.commit(*records, state="finished")
        with stage.serving(serve):
            pass
    second, first = stage.saved("*summary*")
    assert first["Message-ID"] != second["Message-ID"]
    assert ["takes the place" in body(message) for message in (first, second)] == [False, True]


def test_the_command_for_unsent_mail_works_as_printed(stage, mail_server, rigd):
    mail_server.stop()
    stage.commit(stage.verdict("1001"))
    with stage.serving(serve, email={"url": mail_server.url}):
        pass
    mail_server.start()
    rigd(*shlex.split(re.search("`rigd (.*)`", stage.told[-1])[1]))
    assert mail_server.subjects == ["onoff_90C ALERT: 1001 shorted"]


def test_a_daemon_that_hangs_recovers_and_dies_is_reported_with_the_guards_word(
    stage, mail_server, monkeypatch
):
    monkeypatch.setattr(service, "GUARD_S", 0.3)
    stage.status["restart_command"] = "rigd start --plan /lab/p.yaml"
    stage.folder.guard_report.write_text(json.dumps({"off_at": time.time() - 3600}))
    with stage.serving(serve, email={"url": mail_server.url}) as context:
        context.heard_at = time.monotonic() - 31
        until(lambda: mail_server.messages)
        context.heard_at = time.monotonic()
        until(lambda: len(mail_server.messages) == 2)
        report_off(stage.folder)
        context.daemon_died = True
    headlines = [subject.removeprefix("onoff_90C ALERT: ") for subject in mail_server.subjects]
    assert headlines == ["rigd has stopped responding", "rigd responds again", "rigd has died"]
    assert "The supplies are NOT confirmed off" in body(mail_server.messages[0])
    assert f"`rigd safe --dir {stage.folder.path}`" in body(mail_server.messages[0])
    assert "The guard has confirmed every supply off" in body(mail_server.messages[2])
    assert "`rigd start --plan /lab/p.yaml`" in body(mail_server.messages[2])
    assert "running" not in body(mail_server.messages[2])


def test_a_report_that_cannot_be_made_still_sends_word_and_stops_no_other(stage):
    stage.writer.commit([], {"cutoff": "damaged"})
    with stage.serving(serve):
        pass_a_night(stage, 2)
        until(stage.saved)
        stage.writer.commit([], {"cutoff": "{}"})
        pass_a_night(stage, 3)
    assert [message["Subject"] for message in stage.saved()] == [
        "onoff_90C 2026-03-02: 0 failed so far, 20 of 20 running",
        "onoff_90C day 2: no new failures, 20 of 20 running",
    ]


def test_a_recipient_who_is_put_off_gets_it_later_and_nobody_twice(stage, mail_server):
    mail_server.refuse = {"grey@example.org": "451 Try later", "gone@example.org": "550 No such user"}
    email = {"url": mail_server.url, "to": ["lab@example.org", *mail_server.refuse]}
    pass_a_night(stage, 2)
    with stage.serving(serve, email=email):
        assert "gone@example.org (550 No such user)" in until(lambda: stage.problems.get("mail"))
    mail_server.refuse.clear()
    with stage.serving(serve, email=email):
        until(lambda: stage.saved())
    assert mail_server.recipients == [["lab@example.org"], ["grey@example.org"]]
    assert not list(stage.folder.mail.glob("outbox/*"))


def test_a_refused_message_waits_and_holds_up_no_other(stage, mail_server):
    mail_server.refuse["DATA"] = "554 Looks like spam"
    stage.commit(stage.verdict("1001"))
    with stage.serving(serve, email={"url": mail_server.url}):
        assert "it refuses the message (554 Looks like spam)" in until(lambda: stage.problems.get("mail"))
        pass_a_night(stage, 2)
        until(lambda: mail_server.messages)
        mail_server.refuse.clear()
        until(lambda: len(mail_server.messages) == 2)


def test_deleting_a_refused_message_clears_the_problem_and_later_mail_goes(stage, mail_server):
    mail_server.refuse["DATA"] = "554 Looks like spam"
    stage.commit(stage.verdict("1001"))
    with stage.serving(serve, email={"url": mail_server.url}):
        until(lambda: stage.problems.get("mail"))
        next(stage.folder.mail.glob("outbox/*.eml")).unlink()
        until(lambda: not stage.problems["mail"])
        pass_a_night(stage, 2)
        until(lambda: mail_server.messages)


def test_a_slow_disk_doubles_no_message(stage, mail_server, monkeypatch):
    def slow(path, content):
        time.sleep(0.2)
        write_whole(path, content)

    monkeypatch.setattr(outbox, "write_whole", slow)
    for day in range(2, 7):
        pass_a_night(stage, day)
    with stage.serving(serve, email={"url": mail_server.url}):
        pass
    assert [subject.split(":")[0] for subject in mail_server.subjects] == [
        f"onoff_90C day {n}" for n in range(1, 6)
    ]


def test_a_mute_server_does_not_hold_up_closing_and_the_mail_can_be_sent_by_hand(
    stage, mail_server, plan_with, monkeypatch, capsys
):
    monkeypatch.setattr(outbox, "PATIENCE_S", 0.2)
    monkeypatch.setattr("rig.outlets.mail.smtp.TIMEOUT_S", 3600)
    pass_a_night(stage, 2)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        email = {"url": f"smtp://127.0.0.1:{mute.getsockname()[1]}", "to": ["mistyped@example.org"]}
        with stage.serving(serve, email=email):
            pass
    with outlets_lock(stage.folder):
        command.test_mail(plan_with(mail_server.url), dir=stage.folder.path)
    assert "sends its own mail" in capsys.readouterr().out
    command.test_mail(plan_with(mail_server.url), dir=stage.folder.path)
    assert "Sent 1 waiting message" in capsys.readouterr().out
    assert mail_server.subjects[2].startswith("onoff_90C day 1")
    assert mail_server.recipients[2] == ["lab@example.org"]


def test_a_wrong_password_is_not_tried_again_and_again(stage, authority, monkeypatch, caplog):
    monkeypatch.setenv("RIGD_SMTP_PASSWORD", "wrong-secret")
    with (
        MailServer("starttls", authority, login=True) as server,
        stage.serving(serve, email={"url": server.url, "ca_file": authority.file}),
    ):
        pass_a_night(stage, 2)
        assert "it refuses the login of rig@lab (535)" in until(lambda: stage.problems.get("mail"))
        tries = len(server.logins)
        for waiting, device in enumerate(("1001", "1002"), 2):
            stage.commit(stage.verdict(device))
            until(lambda waiting=waiting: len(stage.saved("outbox/*.eml")) == waiting)
        assert len(server.logins) == tries
    assert "wrong-secret" not in f"{stage.problems}{[r.message for r in caplog.records if 'rig' in r.name]}"


@pytest.mark.parametrize("tls", ["starttls", "smtps"])
def test_the_test_message_goes_with_tls_and_a_login(tls, authority, plan_with, tmp_path, capsys):
    with MailServer(tls, authority, login=True) as server:
        (tmp_path / "secret").write_text(server.PASSWORD + "\n", encoding="utf-8")
        more = f"ca_file: {authority.file}, password_file: {tmp_path / 'secret'}"
        command.test_mail(plan_with(f"smtp://127.0.0.1:{free_port()}", more), smtp=server.url)
    assert server.subjects == ["onoff_90C: a test message from rigd"]
    assert server.messages[0]["To"] == "Žofie <lab@example.org>"
    assert "took a test message" in capsys.readouterr().out


@pytest.mark.parametrize("tls", ["starttls", "smtps"])
@pytest.mark.parametrize(("trusted", "certified"), [(False, "127.0.0.1"), (True, "other.example.org")])
def test_a_doubtful_certificate_gets_no_password(tls, trusted, certified, authority, plan_with, monkeypatch):
    monkeypatch.setenv("RIGD_SMTP_PASSWORD", MailServer.PASSWORD)
    with (
        MailServer(tls, authority, login=True, certified=certified) as server,
        pytest.raises(RigError, match="its certificate is not trusted"),
    ):
        command.test_mail(plan_with(server.url, f"ca_file: {authority.file}" * trusted))
    assert not server.logins


def test_a_password_never_leaves_the_machine_unencrypted(plan_with, monkeypatch):
    monkeypatch.setenv("RIGD_SMTP_PASSWORD", MailServer.PASSWORD)
    with MailServer(login=True) as server:
        command.test_mail(plan_with(server.url))
        monkeypatch.setattr(Server, "is_local", False)
        with pytest.raises(RigError, match="offers no STARTTLS"):
            command.test_mail(plan_with(server.url))
    assert len(server.logins) == 1


def test_the_test_message_names_what_is_wrong(plan_with, mail_server, monkeypatch):
    monkeypatch.delenv("RIGD_SMTP_PASSWORD", raising=False)
    mail_server.refuse["lab@example.org"] = "550 Relaying denied"
    here = f"127.0.0.1:{mail_server.port}"
    for plan, smtp, kind, words in [
        ("onoff_90C", None, InputError, "names no mail server"),
        (None, f"smtp://me:hunter2@{here}", InputError, "--smtp holds a password"),
        (None, f"smtp://me@{here}", InputError, "put it in RIGD_SMTP_PASSWORD"),
        (None, f"smtp://127.0.0.1:{free_port()}", RigError, "the connection is refused"),
        (None, f"smtps://{here}", RigError, "check the url's scheme and port"),
        (None, None, RigError, r"lab@example.org \(550 Relaying denied\)"),
    ]:
        with pytest.raises(RigError, match=words) as caught:
            command.test_mail(plan or plan_with(mail_server.url), smtp)
        assert caught.type is kind
        assert "hunter2" not in str(caught.value)
