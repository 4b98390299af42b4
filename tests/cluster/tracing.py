"""Every address that a command and its children bind, connect or send to."""

import ipaddress
import re

CALLS = "trace=bind,connect,sendto,sendmsg,sendmmsg"


def traced(command, log):
    return ["strace", "-f", "--seccomp-bpf", "-qq", "-s0", "-e", CALLS, "-o", str(log), *command]


def addresses(log):
    text = log.read_text()
    found = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]*)"', text)
    assert len(found) >= text.count("sa_family=AF_INET") > 0
    return {ipaddress.ip_address(address) for address in found}
