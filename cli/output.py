"""Printing to standard output or standard error."""

import sys


def say(text: str, error: bool = False, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr if error else sys.stdout, flush=True)
