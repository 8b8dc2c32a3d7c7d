"""Checks the addresses that users make the server call, against server-side request forgery (SSRF)."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

from memoryui.lib.errors import Invalid

Address = IPv4Address | IPv6Address

# Cloud metadata services that sit outside the link-local ranges.
_METADATA = [
    ip_network(network)
    for network in ("100.100.100.200/32", "168.63.129.16/32", "192.0.0.192/32", "fd00:ec2::/32", "fd20:ce::254/128")
]
_NAT64 = ip_network("64:ff9b::/96")


class Blocked(Invalid):
    """The address is one that the server must not call."""


def _unwrapped(address: Address) -> Address:
    """Return the IPv4 address that an IPv6 one stands for, or else the address itself."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(int(address) & 0xFFFFFFFF)
    return address.ipv4_mapped or address.sixtofour or address


def check_address(address: Address, *, allow_private: bool) -> None:
    """Raise Blocked for a link-local, metadata or reserved address, and for a private one unless allowed."""
    address = _unwrapped(address)
    if address.is_link_local or any(address in network for network in _METADATA):
        raise Blocked(f"{address} is a link-local or cloud metadata address, which MemoryUI never calls.")
    if not address.is_loopback and (address.is_unspecified or address.is_multicast or address.is_reserved):
        raise Blocked(f"{address} is not the address of a server.")
    if not allow_private and (not address.is_global or getattr(address, "is_site_local", False)):
        raise Blocked(
            f"{address} is a loopback or private address. "
            "The operator can allow those with MEMORYUI_ALLOW_PRIVATE_URLS=true."
        )


def check_url(url: str, *, allow_private: bool) -> None:
    """Refuse a URL for what can be told without the network. A host name is judged by `resolve`, at every call."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.port != 0 and url.isprintable() and " " not in url
    except ValueError:
        valid = False
    if not valid or not parts.hostname:
        raise Invalid("Expected a URL that starts with http:// or https://.")
    if parts.username is not None:
        raise Invalid("Leave the user name and password out of the URL: it is stored and shown in plain text.")
    check_host(parts.hostname, allow_private=allow_private)


def check_host(host: str, *, allow_private: bool) -> None:
    """Check a host that is an IP address. A host name passes."""
    try:
        address = ip_address(host)
    except ValueError:
        return
    check_address(address, allow_private=allow_private)


def resolve(host: str, *, allow_private: bool) -> list[str]:
    """Return the host's addresses, all checked. Connect to these and not to the name, which may resolve anew."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise Invalid(f"The host name {host} could not be resolved.") from None
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
    for address in addresses:
        check_address(ip_address(address), allow_private=allow_private)
    return addresses
