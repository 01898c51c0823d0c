"""Loopback receivers of alerts."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "s3cretT0ken"


class Webhook:
    """It answers with `status`; with None it never answers."""

    def __init__(self):
        self.taken, self.status, self.attempts, self.largest = [], 200, 0, 10**8
        self.closing = threading.Event()
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                owner.attempts += 1
                if owner.status is None:
                    owner.closing.wait(60)
                    return
                status = 413 if len(body) > owner.largest else owner.status
                if status == 200:
                    owner.taken.append((self.path, body))
                self.send_response(status)
                self.send_header("Content-Length", str(len(self.path)))
                self.end_headers()
                self.wfile.write(self.path.encode())  # as error pages do, with the secret in it

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.host = f"127.0.0.1:{self._server.server_port}"
        self.address = f"json://{self.host}/{SECRET}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def messages(self):
        return [json.loads(body) for _, body in self.taken]

    @property
    def titles(self):
        return [message["title"] for message in self.messages]

    def close(self):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


def picture(message):
    (attachment,) = message["attachments"]
    return base64.b64decode(attachment["base64"])


def set_up(archive, *lines, **receivers):
    archive.path.mkdir(exist_ok=True)
    entries = [f'{name} = "{address}"' for name, address in receivers.items()]
    (archive.path / "alerts.toml").write_text("\n".join([*lines, "[receivers]", *entries]), encoding="utf-8")
