"""Three real nodes, and a proxy that spoils their answers."""

import json
import random
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

ROOT_KEY = "a-root-key-for-the-tests-of-the-sdks"


def free_ports(count):
    """These are below the range that the system hands to outgoing connections."""
    ports = set()
    while len(ports) < count:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", random.randrange(10_000, 15_000)))
            ports.add(probe.getsockname()[1])
    return list(ports)


def eventually(what, holds):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if result := holds():
                return result
        time.sleep(0.05)
    raise AssertionError(f"gave up waiting for {what}")


class Cluster:
    def __init__(self, program, directory):
        ports = free_ports(9)
        addresses = [f"127.0.0.1:{port}" for port in ports]
        self.urls = [f"http://{address}" for address in addresses[:3]]
        self.http = httpx.Client(headers={"Authorization": f"Bearer {ROOT_KEY}"}, timeout=10)
        self.directory = directory
        self.commands = []
        for i in range(3):
            flags = {
                "node-id": f"n{i}",
                "data-dir": directory / f"n{i}",
                "http-addr": addresses[i],
                "raft-addr": addresses[3 + i],
                "gossip-addr": addresses[6 + i],
                "join": ",".join(addresses[6:]),
                "bootstrap-expect": 3,
                "api-key": ROOT_KEY,
            }
            self.commands.append([program, "serve", "--stop-with-stdin", *(f"--{k}={v}" for k, v in flags.items())])
        self.processes = {}

    def heal(self):
        for i in {0, 1, 2} - self.processes.keys():
            with open(self.directory / f"n{i}.log", "a") as log:
                self.processes[i] = subprocess.Popen(self.commands[i], stdin=subprocess.PIPE, stdout=log, stderr=log)
        for url in self.urls:
            eventually(url, lambda url=url: self.http.get(f"{url}/health/ready").is_success)

    def leader(self):
        url = self.urls[min(self.processes)]
        return int(eventually("a leader", lambda: self.http.get(f"{url}/v1/cluster").json().get("leader"))[1:])

    def leader_first(self):
        leader = self.leader()
        return self.urls[leader:] + self.urls[:leader]

    def kill(self, i):
        process = self.processes.pop(i)
        process.kill()
        process.communicate()


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def body(self):
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def reply(self, status, content, headers=()):
        self.send_response(status)
        for name, value in {
            "Content-Type": "application/json",
            "Content-Length": len(content),
            **dict(headers),
        }.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)


@contextmanager
def serve(handler):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def faulty_proxy(node):
    """The first segment of a path names what happens to a write. Reads pass, but for "reads"."""

    class Proxy(Handler):
        def forward(self):
            _, fault, path = self.path.split("/", 2)
            content = self.body()
            is_read = self.command == "GET"
            if not is_read and fault == "no-quorum":
                error = {"error": "unavailable", "message": "no quorum", "outcome": "not_applied"}
                return self.reply(503, json.dumps(error).encode())
            if not is_read and fault == "revoked":
                return self.reply(401, b'{"error":"unauthorized","message":"revoked"}')
            if fault == "reads" and "/context" in path.removeprefix("v1/contexts"):
                return self.reply(502, b"<html>Bad Gateway</html>")
            headers = {name.lower(): value for name, value in self.headers.items() if name.lower() != "host"}
            is_first_release = fault in ("reads", "first-release")
            if is_first_release:
                headers.pop("held-window", None)
            answer = node.request(self.command, f"/{path}", content=content, headers=headers)
            if not is_read and fault == "lost":
                return self.connection.shutdown(socket.SHUT_RDWR)
            if not is_read and fault == "gateway":
                return self.reply(504, b"<html>Gateway Timeout</html>")
            if not is_read and fault == "silent":
                return time.sleep(8)
            if is_first_release and answer.status_code == 201:
                appended = {name: value for name, value in answer.json().items() if name != "window"}
                return self.reply(201, json.dumps(appended).encode())
            return self.reply(answer.status_code, answer.content)

        do_GET = do_PUT = do_POST = do_DELETE = forward

    return serve(Proxy)
