"""Printing that outlasts its reader: after `| head` the work goes on, and the exit code stays true."""

import os
import sys


def say(text: str, error: bool = False, end: str = "\n") -> None:
    stream = sys.stderr if error else sys.stdout
    try:
        print(text, end=end, file=stream, flush=True)
    except BrokenPipeError:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
