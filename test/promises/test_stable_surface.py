"""A program written against a release keeps working. The ROS graph is tested with real nodes."""

import contextlib
import http.client
import json

from support import release_record
from support.releases import every_release, missing, stored
from support.view_fleet import ScriptedFleet


def still_takes(old, new):
    return (
        new["values"] == old["values"]
        and new["required"] <= old["required"]
        and (not new["choices"] or set(old["choices"] or [None]) <= set(new["choices"]))
    )


@every_release
def test_every_command_line_is_still_taken(release):
    commands = release_record.commands()
    for name, old in stored(release / "commands.json").items():
        new = commands[name]
        for flag, form in old["flags"].items():
            assert still_takes(form, new["flags"][flag]), (name, flag)
        assert len(new["positional"]) >= len(old["positional"]), name
        assert all(map(still_takes, old["positional"], new["positional"])), name
        added = [form for flag, form in new["flags"].items() if flag not in old["flags"]]
        added += new["positional"][len(old["positional"]) :]
        assert not any(form["required"] for form in added), name


@every_release
def test_every_call_of_the_api_is_still_taken(release):
    functions = release_record.functions()
    for name, old in stored(release / "api.json").items():
        new = functions[name]
        by_position = [parameter for parameter in old if parameter["kind"] != "KEYWORD_ONLY"]
        assert new[: len(by_position)] == by_position, name
        # A default of None takes a fleet file's key, whose own default is the old one.
        assert all(p in new or p | {"default": "None"} in new for p in old), name
        assert all("default" in parameter for parameter in new[len(by_position) :]), name


@every_release
def test_public_messages_keep_their_fields_and_constants_in_order(release):
    interfaces = release_record.interfaces()
    for name, halves in stored(release / "interfaces.json").items():
        for old, new in zip(halves, interfaces[name], strict=True):
            assert [line for line in new if line in old] == old, name


@every_release
def test_public_routes_still_answer(release):
    with contextlib.closing(ScriptedFleet().serve()) as server:
        for call in stored(release / "routes.json"):
            body = None if call["body"] is None else json.dumps(call["body"])
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port)) as link:
                headers = {"Content-Type": "application/json"}
                link.request("POST" if body else "GET", call["route"], body, headers)
                response = link.getresponse()
                assert (response.status, response.headers.get_content_type()) == (200, call["type"])


def test_the_comparisons_notice_a_loss():
    assert missing({"a": [1, {"b": 2}]}, {"a": [1, {"b": 2, "c": 3}], "d": 4}) == []
    assert len(missing({"a": [1, {"b": 2}], "c": None}, {"a": [1, {"b": 3}]})) == 2
    free = {"values": 1, "required": False, "choices": None}
    assert not still_takes(free, free | {"required": True})
    assert not still_takes(free, free | {"choices": ["a"]})
    assert not still_takes(free | {"choices": ["a", "b"]}, free | {"choices": ["a"]})
