"""HTTPS in front of a real S3 server, with the faults of a network and the strictness of other stores."""

import http.client
import os
import ssl
import threading
import time
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import trustme

REFUSAL = b"<Error><Code>NotImplemented</Code><Message>no trailing checksums here</Message></Error>"


class TlsProxy(ThreadingHTTPServer):
    """Like many stores, it refuses boto3's default checksums.

    `faults` is a list of (text, fault): the first request whose line holds the text meets the fault, once. While
    there are `handshakes_to_drop`, open connections are dropped too. Every request takes `latency` seconds longer.
    """

    def __init__(self, upstream, folder, latency=0):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.latency = upstream.removeprefix("http://"), latency
        self.faults, self.requests, self.handshakes_to_drop = [], [], 0
        self._tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority = trustme.CA()
        authority.issue_cert("127.0.0.1").configure_cert(self._tls)
        authority.cert_pem.write_to_path(folder / "authority.pem")
        self.environment = {
            "AWS_ENDPOINT_URL": f"https://127.0.0.1:{self.server_port}",
            "AWS_CA_BUNDLE": str(folder / "authority.pem"),
        }
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def finish_request(self, request, address):
        if self.handshakes_to_drop:
            self.handshakes_to_drop -= 1
            request.recv(1 << 16)
            return
        with suppress(OSError), self._tls.wrap_socket(request, server_side=True) as secured:
            super().finish_request(secured, address)

    def server_close(self):
        self.shutdown()
        super().server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        self.server.requests.append(self.requestline)
        due = next((entry for entry in self.server.faults if entry[0] in self.requestline), None)
        if due:
            self.server.faults.remove(due)
        fault = "drop the request" if self.server.handshakes_to_drop else due and due[1]
        self.close_connection = bool(fault)
        if any(name.lower().startswith(("x-amz-checksum", "x-amz-trailer")) for name in self.headers):
            self.answer(501, {"Content-Length": len(REFUSAL), "Connection": "close"}, REFUSAL)
            self.rfile.read()  # until the client has seen the refusal and hangs up
        elif fault != "drop the request":
            self.forward(fault)

    def forward(self, fault):
        length = int(self.headers.get("Content-Length", 0))
        if len(body := self.rfile.read(length)) < length:  # the client has died
            return
        time.sleep(self.server.latency)
        with closing(http.client.HTTPConnection(self.server.upstream)) as upstream:
            upstream.request(self.command, self.path, body[::-1] if fault == "change the body" else body, self.headers)
            response = upstream.getresponse()
            headers, content = dict(response.headers), response.read()
        if headers.pop("Transfer-Encoding", None):
            headers["Content-Length"] = len(content)
        if fault in ("cut the answer", "garble the answer"):
            content = content[: len(content) // 2]
        if fault != "drop the answer":
            self.answer(response.status, headers, content)
        if fault == "garble the answer":
            os.write(self.connection.fileno(), b"\x17\x03\x03\x00\x20" + bytes(32))  # a TLS record that is not valid

    def answer(self, status, headers, content):
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay  # noqa: N815
