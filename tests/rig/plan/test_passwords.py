import traceback

import pytest

from rig.core.errors import InputError
from tests.rig.plan.plans import accepted

BROKER = "url: 'mqtt://lab@127.0.0.1'"


@pytest.mark.parametrize(
    "lines",
    [
        "storage: {url: 'postgresql://rigd:hunter2@127.0.0.1/rigd'}",
        "storage: {url: 'postgresql://rigd@127.0.0.1/rigd?password=hunter2'}",
        "storage: {url: 'postgresql://rigd:12/hunter2@127.0.0.1/rigd'}",
        "mqtt: {url: mqtt://lab:a,hunter2#b@127.0.0.1}",
        "mqtt:\n  url: mqtt://lab:hunter2 x@127.0.0.1",
        "mqtt:\n  url: mqtt://lab:12 hunter2@127.0.0.1",
        "mqtt:\n  url: mqtt://:hunter2@127.0.0.1",
        r'mqtt: {url: "mqtt://lab\x3ahunter2@127.0.0.1"}',
        "email:\n  url: smtp://lab@example.org:hunter2@127.0.0.1",
        "email:\n  password: hunter2",
        "email:\n  password:\n    hunter2",
        "email: {Password: a, hunter2}",
        "email: {password: *hunter2}",
        "email:\n  url: 'smtp://lab:hunter2@127.0.0.1",
        "# mqtt: {url: 'mqtt://lab:hunter2@127.0.0.1'}",
        "x-notes: {password: hunter2}",
    ],
)
def test_a_password_is_refused_and_never_repeated(lines):
    assert "password_env" in refusal(lines)


@pytest.mark.parametrize(
    "lines",
    [
        "email:\n  pasword: hunter2: x",
        "email:\n  pasword: *hunter2",
        "email:\n  pasword: !hunter2",
        "email: {secret:hunter2}",
        "email:\n  secret: 'hunter2",
        "email:\n  password_env: hunter2",
        "mqtt:\n  url: lab:hunter2@127.0.0.1",
        "mqtt:\n  url: mqtt://lab:hunter2",
    ],
)
def test_a_password_in_a_faulty_line_is_not_repeated_either(lines):
    assert "p.yaml:6" in refusal(lines)


def refusal(lines):
    with pytest.raises(InputError) as caught:
        accepted(lines)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)


@pytest.mark.parametrize(
    "url", ["smtp://127.0.0.1:587", "smtps://lab@example.org@127.0.0.1:465", "smtp://[::1]:25"]
)
def test_a_port_before_an_address_is_no_password(url):
    assert accepted(f"email: {{url: '{url}', from: a@example.org, to: [b@example.org]}}").email.url == url


def test_passwords_come_from_the_environment_or_a_file(tmp_path, monkeypatch):
    monkeypatch.delenv("RIGD_MQTT_PASSWORD", raising=False)
    assert accepted(f"mqtt: {{{BROKER}}}").mqtt.password() is None
    monkeypatch.setenv("RIGD_MQTT_PASSWORD", "usual")
    monkeypatch.setenv("LAB_PASSWORD", "named")
    (tmp_path / "secret").write_text("p ä ss\r\n", encoding="utf-16")
    sources = ["", "password_env: LAB_PASSWORD", f"password_file: '{tmp_path / 'secret'}'"]
    found = [accepted(f"mqtt: {{{BROKER}, {source}}}").mqtt.password() for source in sources]
    assert found == ["usual", "named", "p ä ss"]


@pytest.mark.parametrize("source", ["password_env: RIGD_NEVER_SET", "password_file: absent/secret"])
def test_a_named_source_that_is_absent_is_an_error(source):
    with pytest.raises(InputError, match=source.split()[1]):
        accepted(f"mqtt: {{{BROKER}, {source}}}").mqtt.password()
