"""Traces a slip in a user's method to its line, so that it is reported as bad input."""

import inspect
import sys
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from ..inputs.errors import InputError


class WrongSend(InputError):
    """What `send` returned cannot be sent."""


def describe_failure(error: BaseException, files: Container[str] = ()) -> tuple[str, str | None, int | None]:
    """A user's exception in one line, and the last place in these files that it passed."""
    file, line, frame = None, getattr(error, "lineno", None), error.__traceback__
    while frame:
        if frame.tb_frame.f_code.co_filename in files:
            file, line = frame.tb_frame.f_code.co_filename, frame.tb_lineno
        frame = frame.tb_next
    return f"{type(error).__name__}: {error}", file, line


def as_input_error(method: type, error: BaseException) -> InputError:
    if isinstance(error, InputError):
        return error
    members = [each for base in method.__mro__ for each in vars(base).values()]
    members += [each for inner in members if isinstance(inner, type) for each in vars(inner).values()]
    functions = [inspect.unwrap(each) for each in members if inspect.isfunction(each)]
    ours = f"{__package__}.method", f"{__package__}.messenger"
    files = {each.__code__.co_filename for each in functions if each.__module__ not in ours}
    problem, file, line = describe_failure(error, files)
    if isinstance(error, NotImplementedError) and not file:
        remedy = "Define `step(self, state, heard)` in it."
        return InputError(f"method {getattr(method, 'name', '')!r} has no `step`", remedy)
    return InputError(
        f"method {getattr(method, 'name', '')!r} raised {problem}", "Mend the method.", file, line
    )


@contextmanager
def blamed(method: type) -> Iterator[None]:
    """An exception that has passed through the method's own code becomes bad input."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        slip = as_input_error(method, error)
        if slip.file or isinstance(error, NotImplementedError):
            raise slip from error
        raise


def send_code(method: Any) -> CodeType:
    return inspect.unwrap(method.send).__code__


def wrong_send(method: Any, again: Callable[[], Any], problem: str, remedy: str) -> WrongSend:
    """`send` has returned, so there is no traceback. Calling it `again` shows which `return` it took."""
    code, before = send_code(type(method)), sys.getprofile()
    lines = [code.co_firstlineno]

    def note(frame: Any, event: str, _: Any) -> None:
        if event == "return" and frame.f_code is code:
            lines.append(frame.f_lineno)

    sys.setprofile(note)
    try:
        again()
    finally:
        sys.setprofile(before)
    return WrongSend(f"`send` of method {method.name!r} {problem}", remedy, code.co_filename, lines[-1])
