"""Loopback receivers of alerts, as strict as the real services. Each has `received`, a list of `Received`."""

import base64
import email
import email.policy
import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from requests.adapters import HTTPAdapter

from scripts.chromium import free_port

SECRET = "s3cretT0ken"


@dataclass
class Received:
    recipient: str
    title: str
    body: str
    picture: bytes = field(default=b"", repr=False)


class Receiver:
    def __init__(self):
        self.received = []
        self.attempts = 0

    @property
    def titles(self):
        return [message.title for message in self.received]

    def titles_for(self, recipient):
        return [message.title for message in self.received if message.recipient == recipient]


class HttpReceiver(Receiver):
    """Set `status` for an outage; with None it never answers. With `is_mute` it takes a message in silence."""

    def __init__(self):
        super().__init__()
        self.status = 200
        self.is_mute = False
        self.on_request = lambda: None
        self.closing = threading.Event()
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                owner.attempts += 1
                status, reply = owner.status, self.path  # as error pages do, with the secret in it
                owner.on_request()
                if status == 200:
                    status, reply = owner.answer(self.path, self.headers, body)
                if status is None or owner.is_mute:
                    owner.closing.wait(60)
                    return
                self.send_response(status)
                self.send_header("Content-Length", str(len(reply)))
                self.end_headers()
                self.wfile.write(reply.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # a sender that timed out has hung up
        self.host = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()

    def close(self):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class Webhook(HttpReceiver):
    """Takes Apprise's JSON of up to `largest` bytes, unless the title has one of `refused_words`."""

    def __init__(self):
        super().__init__()
        self.address = f"json://{self.host}/{SECRET}"
        self.taken = []
        self.largest = 10**8
        self.refused_words = []

    def answer(self, path, headers, body):
        message = json.loads(body)
        if len(body) > self.largest:
            return 413, path
        if any(word in message["title"] for word in self.refused_words):
            return 403, path
        self.taken.append((path, body))
        attached = picture(message) if message["attachments"] else b""
        self.received.append(Received(path, message["title"], message["message"], attached))
        return 200, path

    @property
    def tones(self):
        return [message["type"] for message in self.messages]

    @property
    def messages(self):
        return [json.loads(body) for _, body in self.taken]


class Ntfy(HttpReceiver):
    """A self-hosted ntfy. By default it refuses attachments, and a text over 4,096 bytes counts as one."""

    def __init__(self, attachments=False):
        super().__init__()
        self.attachments = attachments
        self.forbidden_topics = set()

    def address(self, *topics):
        return f"ntfy://tec:{SECRET}@{self.host}/{'/'.join(topics)}?mode=private"

    def answer(self, path, headers, body):
        url = urlsplit(path)
        if url.path == "/":
            fields = json.loads(body)
            message = Received(fields["topic"], fields["title"], fields["message"])
        else:
            fields = dict(parse_qsl(url.query))
            message = Received(url.path[1:], fields.get("title", ""), fields.get("message", ""), body)
        if message.recipient in self.forbidden_topics:
            return 403, '{"code":40301,"http":403,"error":"forbidden"}'
        if not self.attachments and (message.picture or len(message.body.encode()) > 4096):
            return 400, '{"code":40014,"http":400,"error":"invalid request: attachments not allowed"}'
        self.received.append(message)
        return 200, "{}"


class Discord(HttpReceiver):
    """Takes 2,000 characters. Apprise posts the picture separately, and it is added to the text before it."""

    address = f"discord://{'1' * 18}/{SECRET * 6}"

    def __init__(self, monkeypatch):
        """Apprise has Discord's host built in, so this works only within the test's process."""
        super().__init__()
        self.attachments = True
        monkeypatch.setattr("apprise.plugins.discord.NotifyDiscord.notify_url", f"http://{self.host}/api/webhooks")

    def answer(self, path, headers, body):
        if headers.get_content_type() == "multipart/form-data":
            if not self.attachments:
                return 413, '{"message":"Request entity too large","code":40005}'
            form = email.message_from_bytes(f"Content-Type: {headers['Content-Type']}\r\n\r\n".encode() + body)
            self.received[-1].picture = form.get_payload()[-1].get_payload(decode=True)
            return 200, "{}"
        content = json.loads(body)["content"]
        if len(content) > 2000:
            return 400, '{"message":"Invalid Form Body","code":50035}'
        title, _, text = content.partition("\r\n")
        self.received.append(Received("channel", title, text))
        return 200, "{}"


class Chats(HttpReceiver):
    """Several chat services at their real addresses. Every HTTPS request of this process is led here instead."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.pictures = []  # the service of each
        self.addresses = {
            "teams": "https://env.environment.api.powerplatform.com:443/powerautomate/automations/direct/workflows/flow"
            f"/triggers/manual/paths/invoke?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig={SECRET}",
            "google": f"https://chat.googleapis.com/v1/spaces/space/messages?key=key&token={SECRET}%3D",
            "rocket": f"rockets://rocket/{SECRET}@rocket.example.org",
            "slack": f"https://hooks.slack.com/services/T0000/B0000/{SECRET}",
            "mattermost": f"mmosts://mattermost.example.org/{SECRET}",
            "discord": Discord.address,
            "telegram": f"tgram://123456789:{SECRET}/100",
        }
        send = HTTPAdapter.send

        def send_here(adapter, request, **options):
            request.url = re.sub("^https://", f"http://{self.host}/", request.url)
            return send(adapter, request, **options)

        monkeypatch.setattr(HTTPAdapter, "send", send_here)

    def texts_for(self, service):
        return [message.body for message in self.received if message.recipient == service]

    def answer(self, path, headers, body):
        service = next((name for name, pattern in _CHAT_PATHS.items() if re.match(pattern, path[1:])), None)
        if service is None:
            return 404, "no such webhook"
        if headers.get_content_type() == "multipart/form-data":
            self.pictures.append(service)
            return 200, '{"ok":true}'
        fields = json.loads(body)
        if service == "teams":
            text = fields["attachments"][0]["content"]["body"][-1]["text"]
        elif service == "slack":
            text = fields["attachments"][0]["text"]
        else:
            text = fields.get("text") or fields["content"]
        if len(text) > {"discord": 2000, "google": 4096, "rocket": 5000}.get(service, 16_000):
            return 400, "too long"
        self.received.append(Received(service, "", text))
        return 200, "ok" if service == "slack" else '{"ok":true}'


_CHAT_PATHS = {
    "teams": rf"env\..*/powerautomate/automations/direct/workflows/flow/.*api-version=1&.*sig={SECRET}$",
    "google": rf"chat.googleapis.com/v1/spaces/space/messages\?token={SECRET}%3D&key=key$",
    "rocket": rf"rocket.example.org/hooks/rocket/{SECRET}$",
    "slack": rf"hooks.slack.com/services/T0000/B0000/{SECRET}$",
    "mattermost": rf"mattermost.example.org/hooks/{SECRET}$",
    "discord": r"discord.com/api/webhooks/1{18}/",
    "telegram": rf"api.telegram.org/bot123456789:{SECRET}/send",
}


class MailServer(Receiver):
    """Answers 550 for anyone but its `users` at example.org, and 552 for a mail over `largest` bytes."""

    def __init__(self, *users):
        super().__init__()
        self.users = set(users)
        self.largest = 10**7
        self.mails = []
        self.login = None  # the user and password that it asks for, if any
        self._server = Controller(
            self,
            hostname="127.0.0.1",
            port=free_port(),
            server_hostname="localhost",
            authenticator=self._authenticate,
            auth_require_tls=False,
        )
        self._server.start()

    def _authenticate(self, server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login.decode(), given.password.decode()) == self.login, handled=False)

    def address(self, *to, cc=(), bcc=()):
        address = f"mailto://127.0.0.1:{self._server.port}?from=tec@example.org"
        for name, users in {"to": to, "cc": cc, "bcc": bcc}.items():
            if users:
                address += f"&{name}=" + ",".join(f"{user}@example.org" for user in users)
        return address

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.attempts += 1
        if self.login and not session.authenticated:
            return "530 5.7.0 Authentication required"
        if address.removesuffix("@example.org") not in self.users:
            return f"550 5.1.1 <{address}>: User unknown"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if len(envelope.content) > self.largest:
            return "552 5.3.4 Message size exceeds fixed limit"
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append(mail)
        text = mail.get_body(("plain",)).get_content().replace("\r\n", "\n").rstrip()
        attached = b"".join(part.get_content() for part in mail.iter_attachments())
        for address in envelope.rcpt_tos:
            self.received.append(Received(address.removesuffix("@example.org"), str(mail["Subject"]), text, attached))
        return "250 OK"

    def close(self):
        self._server.stop()


def picture(message):
    (attachment,) = message["attachments"]
    return base64.b64decode(attachment["base64"])


def set_up(archive, *lines, **receivers):
    archive.path.mkdir(exist_ok=True)
    entries = [f'{name} = "{address}"' for name, address in receivers.items()]
    (archive.path / "alerts.toml").write_text("\n".join([*lines, "[receivers]", *entries]), encoding="utf-8")
