"""A Schema Registry and an OAuth token endpoint, on loopback, with as much of each API as clients use."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from dockprice.local.processes import LOOPBACK

USER, PASSWORD = "planner", "correct-horse"


class _Mock(ThreadingHTTPServer):
    """Subclasses give `answer(path, body)`, which only USER with PASSWORD reaches."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), _Handler)
        self.url = f"http://{LOOPBACK}:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if (
            self.headers.get("Authorization")
            == f"Basic {base64.b64encode(f'{USER}:{PASSWORD}'.encode()).decode()}"
        ):
            status, answer = self.server.answer(unquote(urlsplit(self.path).path).split("/")[1:], body)
        else:
            status, answer = 401, {"error": "invalid_client", "error_code": 401, "message": "Unauthorized"}
        content = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *_):
        pass


class MockRegistry(_Mock):
    def __init__(self):
        self.schemas, self.subjects = {}, {}  # texts by id, and ids by subject
        self.down = self.read_only = False
        super().__init__()
        self.settings = {"registry_url": self.url, "registry_username": USER, "registry_password": PASSWORD}

    def add(self, subject, text):
        known = {text: number for number, text in self.schemas.items()}
        self.schemas[number := known.get(text, 100_001 + len(known))] = text
        self.subjects.setdefault(subject, []).append(number)
        return number

    def answer(self, path, body):
        if self.down:
            return _error(50001, "Error in the backend data store")
        match path:
            case ["schemas", "ids", number]:
                text = self.schemas.get(int(number))
                return (200, {"schema": text}) if text else _error(40403, "Schema not found")
            case ["subjects", _, "versions"] if self.read_only:
                return _error(40301, "User is denied operation Write on Subject")
            case ["subjects", subject, "versions"]:
                return 200, {"id": self.add(subject, json.loads(body)["schema"])}
            case ["subjects", subject] if subject in self.subjects:
                for version, number in enumerate(self.subjects[subject], 1):
                    if (text := self.schemas[number]) == json.loads(body)["schema"]:
                        return 200, {"subject": subject, "id": number, "version": version, "schema": text}
                return _error(40403, "Schema not found")
        return _error(40401, "Subject not found")


def _error(code, message):
    return code // 100, {"error_code": code, "message": message}


class MockIssuer(_Mock):
    """It issues unsigned JSON Web Tokens by the client credentials grant."""

    def __init__(self, lifetime=3600):
        self.lifetime, self.tokens, self.requests = lifetime, [], []
        super().__init__()

    def answer(self, path, body):
        self.requests.append(dict(parse_qsl(body)))
        claims = {"sub": USER, "exp": int(time.time()) + self.lifetime, "jti": len(self.tokens)}
        parts = [json.dumps(part).encode() for part in ({"alg": "none"}, claims, "unsigned")]
        self.tokens.append(token := ".".join(base64.urlsafe_b64encode(p).decode().rstrip("=") for p in parts))
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self.lifetime}
