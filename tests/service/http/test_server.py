"""The real daemon's HTTP server, with clients that are stuck and ports that are taken."""

import socket

import psutil
import pytest

from ehgw.service.http.server import MAX_CLIENTS, read_head
from tests.rig import PATIENCE_S, ehgw, wait_for


def test_stuck_clients_hold_up_neither_slots_nor_other_clients(rig, web):
    rig.start()
    rig.get_going()
    web.health(200)
    daemon = psutil.Process(rig.daemon.pid)
    threads = daemon.num_threads()
    stuck = []
    for number in range(4 * MAX_CLIENTS):
        stuck.append(rig.enter_context(socket.create_connection(("127.0.0.1", web.port), PATIENCE_S)))
        stuck[-1].sendall([b"", b"GET /api/sta", b"GET / HTTP/1.1\r\nHost: x\r\n"][number % 3])

    slot = web.json("/api/status")["slot"]
    assert daemon.num_threads() <= threads + 2 * MAX_CLIENTS
    rig.report("m0")
    rig.estimate(until=lambda estimate: estimate["slot"] > slot and estimate["used"])
    assert stuck[0].recv(1) == b""  # pushed out
    for connection in stuck:
        connection.close()
    wait_for(lambda: daemon.num_threads() <= threads, "the threads to end")
    assert not rig.log("an HTTP request failed")


def test_a_request_that_never_ends_is_given_up():
    ours, theirs = socket.socketpair()
    with ours, theirs, pytest.raises(TimeoutError):
        theirs.sendall(b"GET /api/sta")
        read_head(ours, patience_s=0.01)


def test_a_stuck_client_keeps_the_daemon_neither_from_stopping_nor_from_starting_again(rig, web):
    rig.start()
    rig.enter_context(socket.create_connection(("127.0.0.1", web.port)))
    web.health(200)
    assert rig.stop() == 0
    rig.start()
    web.health(200)


def test_a_port_that_is_taken_is_named(rig, web):
    with socket.create_server(("127.0.0.1", web.port)):
        done = ehgw("run", "--config", rig.config)
    assert done.returncode == 1
    assert (
        done.stderr == f"ehgw: http.listen: cannot listen on 127.0.0.1:{web.port}: Address already in use\n"
    )


def test_without_the_http_table_no_port_is_opened(rig):
    rig.start()
    connections = psutil.Process(rig.daemon.pid).net_connections()
    assert connections
    assert psutil.CONN_LISTEN not in {connection.status for connection in connections}
