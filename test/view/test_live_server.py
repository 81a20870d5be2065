import contextlib
import json
import socket
from email.message import Message

import pytest
from support.view_fleet import ScriptedFleet, request

from prism_ros.view.access import Access, Refusal
from prism_ros.view.server import MAX_BODY_BYTES, MAX_CONNECTIONS
from prism_ros.world.errors import InputError

TOKEN = "a-token-for-this-test"


@pytest.fixture
def fleet():
    return ScriptedFleet()


@pytest.fixture
def server(fleet):
    with contextlib.closing(fleet.serve()) as server:
        yield server


def test_it_listens_on_loopback_and_takes_commands(server, fleet):
    assert server.url == f"http://127.0.0.1:{server.server_address[1]}/"
    assert request(server, "/api/stop", "") == (200, '{"message":"Stopped the fleet"}')
    assert request(server, "/api/add", {"start": [0, 0], "goal": [7, 3]})[0] == 200
    assert fleet.commands == [("stop", ""), ("add", (0, 0), (7, 3))]
    assert "0,,0,0,7,3,0.0,queued" in request(server, "/tasks.csv")[1]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "other.example@localhost"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content-Length": str(MAX_BODY_BYTES + 1)}, 413),
        ({"Content-Length": "9" * 5000}, 413),
        ({"Content-Length": "-1"}, 411),
    ],
)
def test_a_foreign_or_oversized_command_never_reaches_the_fleet(server, fleet, headers, status):
    assert request(server, "/api/resume", {}, headers)[0] == status
    if status != 413:
        assert request(server, "/api/tasks", {"goal": [0, 0]}, headers)[0] == status
    assert fleet.commands == []


def test_a_foreign_host_name_reads_nothing_but_a_tunnel_works(server):
    for path in ("/", "/api/state", "/tasks.csv"):
        assert request(server, path, headers={"Host": "other.example"})[0] == 403
        assert request(server, path, headers={"Host": "localhost:9000"})[0] == 200


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("/api/stop", None, 405, "needs POST"),
        ("/assets/page.css", None, 404, "no such page"),
        ("/api/launch", {}, 404, "no such command"),
        ("/api/stop", "{", 400, "JSON object"),
        ("/api/stop", "[" * 4000, 400, "JSON object"),
        ("/api/stop", {"robot": "eve"}, 400, "no robot 'eve'"),
        ("/api/resume", {"robto": "ada"}, 400, "robto"),
        ("/api/resume", {"robot": None}, 400, "printable text"),
        ("/api/add", {"start": [0, 0], "goal": [1, 1]}, 400, "goal (1, 1) is not a free cell"),
        ("/api/add", {"start": [0.5, 0], "goal": [0, 0]}, 400, "[column, row]"),
        ("/api/cancel", {"id": True}, 400, "task's number"),
        ("/api/cancel", {"id": 2**31}, 400, "task's number"),
        ("/api/requeue", {"id": 5}, 400, "no task 5"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_is_told_its_cause(server, path, body, status, cause):
    answer = request(server, path, body)
    assert answer[0] == status
    assert cause in json.loads(answer[1])["error"]


def test_a_fleet_that_does_not_answer_is_no_success(server, fleet):
    fleet.answers = False
    assert request(server, "/api/stop", {}) == (504, '{"error":"nobody has heard it"}')


def test_with_a_token_every_route_needs_it(fleet):
    with contextlib.closing(fleet.serve(token=TOKEN)) as server:
        assert server.url.endswith(f"/?token={TOKEN}")
        for path, body in (
            ("/", None),
            ("/api/state", None),
            ("/api/stop", {}),
            ("/api/robots", None),
            ("/api/tasks", None),
            ("/api/tasks", {"goal": [0, 0]}),
            ("/api/tasks/0/confirm", {}),
        ):
            assert request(server, path, body)[0] == 401
            assert request(server, f"{path}?token=%C3%A9{TOKEN}", body)[0] == 401
        assert fleet.commands == []
        assert request(server, f"/?token={TOKEN}")[0] == 200
        assert request(server, "/api/stop", {}, {"Authorization": f"Bearer {TOKEN}"})[0] == 200


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.7"])
def test_an_address_on_a_network_gets_a_token_of_its_own(address):
    def check(host, token):
        headers = Message()
        headers["Host"] = host
        access.check(headers, token, is_command=True)

    access = Access(address, address)
    assert len(access.token) >= 24 and access.token != Access(address, address).token
    check("192.0.2.7:8750", access.token)
    check(f"{socket.gethostname()}.local", access.token)
    with pytest.raises(Refusal, match="token"):
        check("127.0.0.1", "")
    with pytest.raises(Refusal, match="Host"):
        check("other.example", access.token)


def test_a_guessable_token_or_an_impossible_port_is_refused(fleet):
    with pytest.raises(InputError, match="PRISM_VIEW_TOKEN must be 16"):
        fleet.serve(token="1234")
    with pytest.raises(InputError, match="65535"):
        fleet.serve(port=70000)


def test_a_busy_port_moves_the_view_to_another(server, fleet):
    with contextlib.closing(fleet.serve(port=server.port)) as second:
        assert second.port != server.port
        assert request(second, "/")[0] == request(server, "/")[0] == 200


def test_idle_connections_make_way_for_a_stop(server, fleet):
    with contextlib.ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), timeout=5))
            for _ in range(MAX_CONNECTIONS)
        ]
        assert request(server, "/api/stop", {})[0] == 200
        assert idle[0].recv(1) == b""
    assert fleet.stopped == {""}
