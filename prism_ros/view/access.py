"""Decides whom the live view answers."""

import hmac
import ipaddress
import re
import secrets
import socket
from email.message import Message
from http import HTTPStatus

from prism_ros.world.errors import InputError

TOKEN_VARIABLE = "PRISM_VIEW_TOKEN"
_TOKEN_FORM = re.compile(r"[A-Za-z0-9_-]{16,200}")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


class Refusal(Exception):
    """A request that is answered with an error."""

    def __init__(self, status: HTTPStatus, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Access:
    """The rules for a server that was asked to listen on `host`, which resolved to `address`."""

    def __init__(self, host: str, address: str, token: str = "") -> None:
        if token and not _TOKEN_FORM.fullmatch(token):
            raise InputError(f"{TOKEN_VARIABLE} must be 16 to 200 letters, digits, '-' or '_'")
        self._open_to_network = not ipaddress.ip_address(address).is_loopback
        self.token = token or (secrets.token_urlsafe(18) if self._open_to_network else "")
        self._names = {"localhost", host.lower()}
        if self._open_to_network:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    def check(self, headers: Message, query_token: str, is_command: bool) -> None:
        """Raise a Refusal unless the request may be served."""
        hosts = [str(host).lower() for host in headers.get_all("Host", [])]
        if len(hosts) != 1 or not self._is_own(hosts[0]):
            raise Refusal(HTTPStatus.FORBIDDEN, "this Host name is not the live view's own")
        foreign = str(headers.get("Origin", f"http://{hosts[0]}")).lower() != f"http://{hosts[0]}"
        if foreign or (
            is_command and headers.get("Sec-Fetch-Site", "same-origin") != "same-origin"
        ):
            raise Refusal(HTTPStatus.FORBIDDEN, "requests from other origins are refused")
        offered = str(headers.get("Authorization", "")).removeprefix("Bearer ") or query_token
        if self.token and not hmac.compare_digest(
            offered.encode(errors="replace"), self.token.encode()
        ):
            raise Refusal(
                HTTPStatus.UNAUTHORIZED,
                "the token is missing or wrong; open the address that was printed at the start",
            )

    def _is_own(self, host_header: str) -> bool:
        """Refuse a foreign name that was pointed at this machine. Any port will do, for tunnels."""
        match = _HOST_HEADER.fullmatch(host_header)
        if match is None:
            return False
        name = match[1] or match[2]
        try:
            return ipaddress.ip_address(name).is_loopback or self._open_to_network
        except ValueError:
            return name in self._names
