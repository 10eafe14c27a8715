"""A server on the loopback interface: one bucket of S3, which plain HTTP can read too."""

import contextlib
import hashlib
import re
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit
from xml.sax.saxutils import escape

BUCKET = "maps"
_CODES = {403: "AccessDenied", 404: "NoSuchKey", 500: "Broken", 503: "SlowDown"}
_DATE = "<LastModified>2020-01-01T00:00:00.000Z</LastModified>"


class Server(ThreadingHTTPServer):
    """``fault(method, key)`` may give a status, "slow" or "cut", to spoil a request."""

    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.endpoint = f"http://127.0.0.1:{self.server_port}"
        self.reset()

    def reset(self):
        self.objects, self.sent, self.takes_ranges = {}, 0, True
        self.is_signed = False
        self.fault = lambda method, key: None

    def add(self, path):
        """A file, or all in a folder."""
        path = Path(path)
        for file in filter(Path.is_file, [path, *path.rglob("*")]):
            self.objects[file.relative_to(path.parent).as_posix()] = file.read_bytes()

    def save(self, folder):
        for key, data in list(self.objects.items()):
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / key).write_bytes(data)

    def url(self, protocol, key):
        return f"{'s3:/' if protocol == 's3' else self.endpoint}/{BUCKET}/{key}"

    def handle_error(self, request, client_address):
        """A client that has given up closes its connection."""


@contextlib.contextmanager
def running():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def environment(server):
    """Dummy keys, this server alone, and no look-up of an instance's metadata."""
    return {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": server.endpoint,
        "AWS_ENDPOINT_URL_S3": server.endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": "none",
        "AWS_SHARED_CREDENTIALS_FILE": "none",
        "AWS_MAX_ATTEMPTS": "1",
        "AWS_REQUEST_CHECKSUM_CALCULATION": "when_required",
        "CPL_AWS_AUTODETECT_EC2": "NO",
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def _reply(self, status, body=b"", headers=()):
        if status in _CODES:
            body = f"<Error><Code>{_CODES[status]}</Code><Message>{status}</Message></Error>"
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.close_connection = self.spoilt == "cut"
            self.server.sent += len(body)
            self.wfile.write(body[: len(body) // 2] if self.close_connection else body)

    def _serve(self):
        parts = urlsplit(self.path)
        bucket, _, key = unquote(parts.path)[1:].partition("/")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.is_signed |= "Authorization" in self.headers
        self.spoilt = self.server.fault(self.command, key)
        if self.spoilt == "slow":
            time.sleep(1)
        if isinstance(self.spoilt, int) or bucket != BUCKET:
            self._reply(self.spoilt or 404)
        elif not key:
            self._list({name: values[0] for name, values in parse_qs(parts.query).items()})
        elif self.command == "PUT":
            self._put(key, body)
        elif self.command == "DELETE":
            self.server.objects.pop(key, None)
            self._reply(204)
        else:
            self._get(key)

    do_GET = do_HEAD = do_PUT = do_DELETE = _serve

    def _put(self, key, body):
        source = self.headers.get("x-amz-copy-source")
        if source:
            body = self.server.objects[unquote(source).lstrip("/").partition("/")[2]]
        self.server.objects[key] = body
        self._reply(200, "<CopyObjectResult></CopyObjectResult>" if source else "")

    def _get(self, key):
        data = self.server.objects.get(key)
        if data is None:
            return self._reply(404)
        headers = {"ETag": f'"{hashlib.md5(data).hexdigest()}"'}
        headers["Last-Modified"] = formatdate(0, usegmt=True)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if not (wanted and self.server.takes_ranges):
            return self._reply(200, data, headers)
        start, last = int(wanted[1]), min(int(wanted[2] or len(data)), len(data) - 1)
        headers["Content-Range"] = f"bytes {start}-{last}/{len(data)}"
        self._reply(206, data[start : last + 1], headers)

    def _list(self, query):
        prefix, entries = query.get("prefix", ""), {}
        for key, data in sorted(self.server.objects.copy().items()):
            folder, slash, _ = key.removeprefix(prefix).partition("/")
            if not key.startswith(prefix):
                continue
            if slash and query.get("delimiter"):
                name = f"<Prefix>{escape(prefix + folder)}/</Prefix>"
                entries[folder] = f"<CommonPrefixes>{name}</CommonPrefixes>"
            else:
                fields = f"<Key>{escape(key)}</Key><Size>{len(data)}</Size>{_DATE}"
                entries[key] = f"<Contents>{fields}</Contents>"
        listed = f"<KeyCount>{len(entries)}</KeyCount>{''.join(entries.values())}"
        self._reply(200, f"<ListBucketResult>{listed}</ListBucketResult>")
