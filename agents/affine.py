"""An affine method's step and payloads as matrices, read off its own code and then checked against it."""

import contextlib
import pickle
import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from . import parcels
from .blame import WrongSend
from .messenger import Message
from .moment import STEP
from .stepper import MessengerStepper, Stepper
from .tracing import NotAffine, Traced

_BATCHED = 1500  # the widest vector whose unit vectors are all taken at once
_SIZES = 1.0, 0.0, 1e-30, 1e-9, 1e-3, 1e3, 1e9, 1e30
_THOROUGH = 256  # so many agents meet every probe; all others run the same code, and meet one
_TRIES = 8

Function = Callable[[np.ndarray], np.ndarray]


class Maps(NamedTuple):
    """Each is dense or sparse, and its last column is the constant."""

    step: Any  # from [state, what it has heard] to the next state
    send: Any  # from the state to the payloads, unless they are just x and z
    moved: Any = None  # if b moves: from its change to that of the step's constant


def tabulate(
    stepper: Stepper, heard: Sequence[np.ndarray] = (), sent: Sequence[np.ndarray] = (), vouched: bool = False
) -> Maps:
    """Raises `NotAffine`. A `Messenger` needs its links' first parcels, whose forms must stay.

    It is `vouched` for if another process has found it affine.
    """
    rule = _Letters(stepper, heard, sent) if isinstance(stepper, MessengerStepper) else _Rows(stepper)
    thorough = stepper.method.block.number < _THOROUGH
    before = thorough and _hidden_state(stepper)
    # Another thread, such as a Dask worker's own, may draw from a shared generator now and then.
    for _ in range(_TRIES):
        shared = thorough and _shared_generators()
        maps = _read_off(stepper, rule, thorough)
        if thorough and _hidden_state(stepper) != before:
            break
        if vouched or not thorough or _shared_generators() == shared:
            return (
                maps._replace(moved=_response(stepper, rule, maps)) if stepper.method.block.moving else maps
            )
    raise NotAffine("it changes something outside its state")


def _read_off(stepper: Stepper, rule: "_Rows", thorough: bool) -> Maps:
    with np.errstate(all="ignore"):
        for function, width in ((rule.step, rule.width), (rule.send, stepper.size)) if thorough else ():
            with contextlib.suppress(Exception):  # not all code can take such an array
                function(np.linspace(1, 2, width + 1)[::-1].copy().view(Traced))
        try:
            return Maps(
                _matrix(rule.step, rule.width, rule.batches, thorough),
                _matrix(rule.send, stepper.size, rule.batches, thorough),
            )
        except Exception as error:
            raise NotAffine(f"it raises {type(error).__name__} on some values") from error


def _response(stepper: Stepper, rule: "_Rows", maps: Maps) -> Any:
    b, rest = stepper.method.block.b.copy(), np.append(np.zeros(rule.width), 1)

    def constant(change: np.ndarray) -> np.ndarray:
        stepper.move(b + change[:-1])
        return rule.step(rest.copy())

    try:
        with np.errstate(all="ignore"):
            response = _matrix(constant, len(b), False, False)
            probe = np.append(np.cos(np.arange(len(b))), 1)
            after = sparse.hstack(
                [sparse.csr_array(maps.step)[:, :-1], sparse.csr_array(constant(probe)[:, None])]
            )
            if not (_agrees(rule.step, after, False) and _agrees(rule.send, maps.send, False)):
                raise NotAffine
    except Exception:
        raise NotAffine("a moving b does more than add to its step") from None
    finally:
        stepper.move(b)
    return response[:, :-1]


class _Rows:
    """The rule as two functions of a vector that ends in 1, or of many such side by side."""

    batches = True

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self.width = stepper.width - 1

    def step(self, vector: np.ndarray) -> np.ndarray:
        stepper = self._stepper
        self._call(stepper.method.step, vector, *self._views(vector))
        return vector[: stepper.size]

    def send(self, vector: np.ndarray) -> np.ndarray:
        stepper = self._stepper
        whole = np.zeros((stepper.width, *vector.shape[1:])).view(type(vector))
        whole[: stepper.size], whole[-1] = vector[:-1], vector[-1]
        payloads = self._payloads(whole)
        if not np.array_equal(np.asarray(whole[: stepper.size]), np.asarray(vector[:-1])):
            raise NotAffine("its `send` changes the state, which only `step` may do here")
        return payloads

    def _views(self, vector: np.ndarray) -> tuple[Any, Any]:
        return self._stepper.views(vector)

    def _payloads(self, vector: np.ndarray) -> np.ndarray:
        stepper = self._stepper
        payloads = np.empty((stepper.height - stepper.size, *vector.shape[1:]))
        if len(payloads):
            stepper.place(self._call(stepper.method.send, vector, stepper.views(vector)[0]), payloads)
        return payloads

    def _call(self, function: Callable[..., Any], vector: np.ndarray, *arguments: Any) -> Any:
        method, moment = self._stepper.method, self._stepper.moment
        b, moment.asked = method.b, ""
        moment.begin(STEP)
        try:
            method.b = np.outer(b, vector[-1]) if vector.ndim > 1 else b
            return function(*arguments)
        finally:
            method.b = b
            if moment.asked:
                raise NotAffine(f"it asks for {moment.asked}")


class _Letters(_Rows):
    batches = False

    def __init__(
        self, stepper: MessengerStepper, heard: Sequence[np.ndarray], sent: Sequence[np.ndarray]
    ) -> None:
        self._stepper = self._messenger = stepper
        self._heard, self._sent = heard, sent
        self.width = stepper.size + sum(map(len, heard))

    def _views(self, vector: np.ndarray) -> tuple[Any, Any]:
        messages, at = [], self._stepper.size
        for link, first in zip(self._stepper.method.block.incoming, self._heard, strict=True):
            if not len(first):
                raise NotAffine("it does not always send")
            parcel = vector[at : at + len(first)].copy()
            parcel[: int(first[0])], at = first[: int(first[0])], at + len(first)
            # Neither may matter, so both follow the vector.
            messages.append(
                Message(
                    link,
                    parcels.unpack(parcel),
                    vector[0],
                    vector[0] if isinstance(vector, Traced) else vector[0] > 0,
                )
            )
        return self._stepper.views(vector)[0], messages

    def _payloads(self, vector: np.ndarray) -> np.ndarray:
        stepper = self._messenger
        try:
            packed = stepper.packed(self._call(stepper.method.send, vector, stepper.views(vector)[0]))
        except WrongSend:
            raise NotAffine("its messages change their form") from None
        for parcel, first in zip(packed, self._sent, strict=True):
            if parcel is None or not len(first):
                raise NotAffine("it does not always send")
            if not np.array_equal(parcel[: int(parcel[0])], first[: int(first[0])]):
                raise NotAffine("its messages change their form")
            if not parcels.is_doubles(parcel):
                raise NotAffine("it sends numbers of another type than float64")
        return np.concatenate([np.empty(0), *packed])  # type: ignore[arg-type]


def _matrix(function: Function, width: int, batches: bool, thorough: bool) -> Any:
    if batches and width <= _BATCHED:
        # Most NumPy code takes an extra axis, and that is many times quicker.
        with contextlib.suppress(Exception):
            matrix = function(np.eye(width + 1)).copy()
            if _agrees(function, matrix, thorough):
                return matrix
    # So large a unit loses no digit to the constant.
    unit, columns = 2.0**200, []
    constant = function(np.append(np.zeros(width), 1)).copy()
    for column in range(width):
        vector = np.zeros(width + 1)
        vector[column], vector[-1] = unit, 1
        columns.append(_entries((function(vector) - constant) / unit))
    rows, values = map(np.concatenate, zip(*columns, _entries(constant), strict=True))
    ends = np.cumsum([0, *(len(each) for each, _ in columns), int(np.count_nonzero(constant))])
    matrix = sparse.csc_array((values, rows, ends), shape=(len(constant), width + 1))
    if not _agrees(function, matrix, thorough):
        raise NotAffine("its results are not those of any matrix")
    return matrix


def _entries(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (rows := np.flatnonzero(column)), column[rows]


def _agrees(function: Function, matrix: Any, thorough: bool) -> bool:
    """On small and large vectors, and on ones of whole numbers, where ties and zeros are common."""
    count, sizes = matrix.shape[1], abs(matrix)
    noise = np.sin(np.arange(1.0, count + 1) ** 2)
    probes = (
        [size * noise for size in _SIZES] + [np.round(2 * noise), -np.abs(noise)] if thorough else [noise]
    )
    for vector in probes:
        vector[-1] = 1
        reach = sizes @ np.abs(vector)
        expected, allowed = matrix @ vector, 1e-7 * reach + 1e-11 * reach.max(initial=0)
        if not (np.abs(function(vector) - expected) <= allowed).all():
            return False
    return True


def _shared_generators() -> tuple[Any, bytes]:
    return random.getstate(), pickle.dumps(np.random.get_state())


def _hidden_state(stepper: Stepper) -> list[Any]:
    """What a rule might keep on itself."""
    kept: list[Any] = []
    for name, value in vars(stepper.method).items():
        with contextlib.suppress(Exception):  # a factorisation cannot be pickled
            kept.append(name in ("A", "At", "block") or pickle.dumps(value))
    return kept
