"""A mail relay on this machine, with a certificate that it made itself for another name."""

import asyncio

import pytest
import trustme

from rig.outlets.mail.smtp import MailError, visit
from rig.outlets.server import Server
from rig.plan.services import Email
from tests.rig.outlets.mail_server import MailServer, authority

__all__ = ["authority"]


def send(server, **more):
    async def one():
        async with visit(
            Email.model_validate({"url": server.url, "to": ["lab@example.org"]} | more)
        ) as relay:
            await relay.send(b"Subject: test\r\n\r\nA test.\r\n")

    asyncio.run(one())


@pytest.mark.parametrize("tls", ["starttls", "smtps"])
def test_it_takes_mail_but_a_named_authority_and_a_remote_server_are_still_checked(
    tls, authority, tmp_path, monkeypatch
):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    with MailServer(tls, authority, certified="labpc.example.org") as server:
        send(server)
        send(server, ca_file=str(authority.file))
        with pytest.raises(MailError, match="certificate is not trusted"):
            send(server, ca_file=str(tmp_path / "other.pem"))
        monkeypatch.setattr(Server, "is_local", False)
        with pytest.raises(MailError, match="certificate is not trusted"):
            send(server)
    assert server.subjects == ["test", "test"]
