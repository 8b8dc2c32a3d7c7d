"""Reads a password for a management command, from a prompt or from standard input."""

import sys
from argparse import ArgumentParser
from getpass import getpass

from memoryui.lib.errors import Invalid


def add_password_option(parser: ArgumentParser) -> None:
    parser.add_argument("--password-stdin", action="store_true", help="Read the password from standard input.")


def read_password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    if not sys.stdin.isatty():
        raise Invalid("There is no terminal to ask for a password: pass --password-stdin.")
    return getpass()
