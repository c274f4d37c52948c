"""The pipes on Windows, imitated: a socket pair stands for each instance of a named pipe."""

import select
import socket
import sys
from collections import defaultdict
from queue import Queue
from types import SimpleNamespace

import pytest

from bustrace.running.pipes import open_pipes


@pytest.mark.posix_only("sockets that are file descriptors")
def test_one_program_after_another_is_relayed(monkeypatch, tmp_path):
    instances = defaultdict(Queue)

    def create(name, *_):
        server, client = socket.socketpair()
        client.settimeout(30)
        instances[name].put(client)
        return server.detach()

    winapi = SimpleNamespace(CreateNamedPipe=create, ConnectNamedPipe=lambda *_: None)
    vars(winapi).update(PIPE_ACCESS_DUPLEX=3, PIPE_UNLIMITED_INSTANCES=255, PIPE_WAIT=0)
    msvcrt = SimpleNamespace(open_osfhandle=lambda handle, _: handle, get_osfhandle=int)
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(sys, "platform", "win32")
    with open_pipes(tmp_path) as pipes:
        names = [pipes.variables[it] for it in ("BUSTRACE_REQUESTS", "BUSTRACE_ANSWERS")]
        assert all(name.startswith("\\\\.\\pipe\\") for name in names)
        for line in (b"wait 1us\n", b"time\n"):
            requests, answers = (instances[name].get(timeout=30) for name in names)
            with requests, answers:
                requests.sendall(line)
                select.select([pipes.requests], [], [], 30)
                assert pipes.requests.read(100) == line
                pipes.answers.write(b"ok\n")
                assert answers.recv(100) == b"ok\n"
