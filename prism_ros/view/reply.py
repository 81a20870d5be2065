"""The answer to a request."""

import json
from http import HTTPStatus
from typing import NamedTuple


class Reply(NamedTuple):
    content_type: str
    text: str
    status: HTTPStatus = HTTPStatus.OK


def json_reply(value: object, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    return Reply("application/json", json.dumps(value, separators=(",", ":")), status)
