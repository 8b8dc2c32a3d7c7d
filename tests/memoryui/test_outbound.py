"""Tests which addresses the server may call. Only the decision is tested: nothing here opens a socket."""

import socket
from ipaddress import ip_address

import pytest

from memoryui.lib import outbound

NEVER = [
    "169.254.169.254",
    "169.254.0.1",
    "fe80::1",
    "::ffff:169.254.169.254",
    "64:ff9b::a9fe:a9fe",
    "2002:a9fe:a9fe::",
    "fd00:ec2::254",
    "100.100.100.200",
    "168.63.129.16",
    "0.0.0.0",
    "::",
    "224.0.0.1",
]
PRIVATE = ["127.0.0.1", "::1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1", "fc00::1", "::ffff:127.0.0.1"]


def passes(address, allow_private):
    try:
        outbound.check_address(ip_address(address), allow_private=allow_private)
    except outbound.Blocked:
        return False
    return True


@pytest.mark.parametrize(
    ("addresses", "when_allowed", "otherwise"),
    [(NEVER, False, False), (PRIVATE, True, False), (["93.184.216.34", "2606:2800:220:1::1"], True, True)],
)
def test_decisions(addresses, when_allowed, otherwise):
    assert {each: (passes(each, True), passes(each, False)) for each in addresses} == dict.fromkeys(
        addresses, (when_allowed, otherwise)
    )


def test_a_name_is_judged_by_every_address_it_resolves_to(monkeypatch):
    answers = [(socket.AF_INET, 1, 6, "", (address, 0)) for address in ("93.184.216.34", "169.254.169.254")]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: answers)
    with pytest.raises(outbound.Blocked):
        outbound.resolve("llm.example", allow_private=True)


@pytest.mark.parametrize("host", ["2130706433", "127.1", "localhost"])
def test_other_spellings_of_loopback_are_seen_through(host):
    with pytest.raises(outbound.Blocked):
        outbound.resolve(host, allow_private=False)
