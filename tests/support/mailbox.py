"""A mail server on loopback."""

import asyncio
import email
import email.policy
from collections import defaultdict

from aiosmtpd.controller import Controller

from tests.support import free_port


class Mailbox:
    def __init__(self):
        self.port, self.mails, self.is_full = free_port(), [], False
        self.url = f"mailto://127.0.0.1:{self.port}?from=hupx@example.com&to=desk@example.com"
        self.refused_word = None
        self.refusals = {}
        """The server's answer to each address that it does not take."""
        self.subjects_for = defaultdict(list)
        self.seconds_to_answer = 0
        self._server = Controller(self, "127.0.0.1", self.port, server_hostname="localhost")

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        if self.is_full:
            return "452 The mailbox is full"
        if self.refused_word and self.refused_word in _text(mail):
            return "554 The content is not allowed"
        self.mails.append(mail)
        for address in envelope.rcpt_tos:
            self.subjects_for[address].append(mail["Subject"])
        await asyncio.sleep(self.seconds_to_answer)
        return "250 OK"

    @property
    def subjects(self):
        return [mail["Subject"] for mail in self.mails]

    @property
    def texts(self):
        return list(map(_text, self.mails))


def _text(mail):
    return mail.get_body(["plain"]).get_content()
