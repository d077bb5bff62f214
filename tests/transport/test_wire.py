"""Frames, the reliable channel, and real encrypted sockets on loopback."""

import asyncio
import contextlib
import itertools
import random

import numpy as np
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from duolayer.transport import frames
from duolayer.transport.channel import Channel
from duolayer.transport.clock import OBSERVE, RELAY, STEP, VirtualClock, WallClock
from duolayer.transport.frames import Frame, FrameError
from duolayer.transport.post import Post, endpoint

GOOD = {
    Frame.decode: Frame(frames.LAST, 1, 2, 3, b"body").encode(),
    lambda data: list(frames.letters(data)): frames.letter(1, 2, 3, bytes(16)) * 2,
    frames.unpack: frames.pack({"a": np.zeros(600), "b": [np.zeros(2, [("n", "i8")]), "text"]}),
}


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.binary(max_size=80), st.integers(0, 200), st.integers(0, 4))
def test_decoders_answer_any_bytes_with_a_value_or_their_own_error(noise, at, cut):
    for decode, good in GOOD.items():
        assert decode(good)
        for data in (noise, good[:at] + noise[:3] + good[at + cut :], good[:at]):
            with contextlib.suppress(FrameError):
                decode(data)


@pytest.mark.parametrize(
    "array", ['["|O", [1], 8, false]', '["<f8", [99999999999], 8, true]', '[[["a", "|O"]], [1], 8, false]']
)
def test_no_objects_and_no_bombs(array):
    text = f'{{"a": {{"$array": {array}}}}}'.encode()
    with pytest.raises(FrameError):
        frames.unpack(len(text).to_bytes(4, "little") + text + bytes(8))


def test_other_versions_and_oversized_frames_are_refused():
    good = Frame(frames.LAST, 1, 2, 3).encode()
    for data in (good[:4] + bytes([frames.VERSION + 1]) + good[5:], good + bytes(frames.MAX_BODY + 1)):
        with pytest.raises(FrameError):
            Frame.decode(data)


@pytest.mark.parametrize("seed", range(8))
def test_a_channel_delivers_all_once_and_in_order_across_breaks(seed):
    rng, wires = random.Random(seed), ([], [])
    ends = [Channel(i, wires[i].append, 0) for i in range(2)]
    sent = [
        rng.randbytes(rng.choice([0, 5, 5, 5, frames.MAX_BODY + 1] if i < 10 else [5])) for i in range(700)
    ]
    waiting, got = sent[::-1], []
    for turn in range(400):
        for _ in range(min(len(waiting), rng.choice([1, 5, 300]))):
            ends[0].send(waiting.pop())
        for i, wire in enumerate(wires):
            ends[i].beat(turn)
            if turn < 300 and rng.random() < 0.4:
                del wire[rng.randrange(len(wire)) :]
            arriving, wire[:] = wire[:], []
            got += [
                each
                for data in arriving
                if (each := ends[1 - i].receive(Frame.decode(data), turn)) is not None
            ]
    assert got == sent
    assert not ends[0]._unacked


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.005)


async def test_only_allowed_keys_are_heard_and_the_rest_is_counted():
    got, lost = [], []
    server, client = (Post(rank, 2, lambda *message: got.append(message), lost.append) for rank in (1, 0))
    with contextlib.closing(server), zmq.Context() as context:
        address = endpoint("127.0.0.1", server.listen("127.0.0.1", None))
        server.expect(0, client.key, 10)
        with (
            contextlib.closing(client),
            context.socket(zmq.DEALER) as plain,
            context.socket(zmq.DEALER) as curved,
        ):
            curved.curve_publickey, curved.curve_secretkey = zmq.curve_keypair()
            curved.curve_serverkey = server.key.encode()
            for stranger in (plain, curved):
                stranger.linger = 0
                stranger.connect(address)
                stranger.send(Frame(frames.LAST, 0, 0, 0, b"forged").encode())
            await until(lambda: server.strangers >= 1)
            client.connect(1, address, server.key)
            client.channels[1]._transmit(b"malformed")
            client.send(1, large := bytes(range(256)) * 5000)
            await until(lambda: got)
            server.send(0, b"thanks")
            await until(lambda: len(got) == 2)
        await until(lambda: lost)
    assert got == [(0, large), (1, b"thanks")]
    assert (server.malformed, lost[0]) == (1, 0)


@pytest.mark.parametrize("kind", [VirtualClock, WallClock])
async def test_both_clocks_keep_the_same_order_of_events(kind):
    clock, log = kind(3), []

    async def member(turn, times, send=None):
        for time in times:
            await clock.at(time * 10**6, turn, send)
            log.append((clock.now // 10**6, turn))

    others = [member(STEP, [0, 3, 5, 99], lambda: log.append("send")), member(RELAY, [0, 5, 99])]
    tasks = [asyncio.create_task(each) for each in others]
    await member(OBSERVE, [5, 6])
    for task in tasks:
        task.cancel()
    assert log == [
        "send",
        (0, RELAY),
        (0, STEP),
        "send",
        (3, STEP),
        (5, OBSERVE),
        "send",
        (5, RELAY),
        (5, STEP),
        (6, OBSERVE),
    ]


async def test_a_connection_that_is_torn_down_loses_nothing():
    got, budget = [], [40_000] * 3
    server, client = (Post(rank, 20, lambda _, message: got.append(message), print) for rank in (1, 0))
    port = server.listen("127.0.0.1", None)

    async def pipe(reader, writer, allowed):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while (data := await reader.read(4096)) and (allowed := allowed - len(data)) > 0:
                writer.write(data)

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(
            pipe(reader, far_writer, budget.pop() if budget else 1e9), pipe(far_reader, writer, 1e9)
        )

    async with await asyncio.start_server(relay, "127.0.0.1") as proxy:
        with contextlib.closing(server), contextlib.closing(client):
            server.expect(0, client.key, 20)
            client.connect(1, endpoint("127.0.0.1", proxy.sockets[0].getsockname()[1]), server.key)
            for message in (sent := [bytes([i]) * 1000 for i in range(200)]):
                client.send(1, message)
            await until(lambda: len(got) == len(sent))
    assert (got, budget) == (sent, [])
    assert client.channels[1].resent > 0


async def test_agents_that_are_woken_together_still_step_in_order_of_time():
    clock, log, turns = VirtualClock(7), [], set()

    async def agent(seed):
        times = np.cumsum(np.random.default_rng(seed).integers(50, 150, 80)).tolist()
        for time, then in itertools.pairwise(times):
            await clock.at(time, STEP, lambda time=time: log.append(("send", time)), then)
            log.append(("step", time))
            turns.add(clock.now)

    tasks = [asyncio.create_task(agent(seed)) for seed in range(6)]
    await clock.at(3000, OBSERVE)
    for task in tasks:
        task.cancel()
    steps = [time for what, time in log if what == "step"]
    assert steps == sorted(steps) and steps[-1] < 3000 and len(turns) < len(steps) / 2
    for i, (what, time) in enumerate(log):
        assert what == "send" or not any(each == "send" and later <= time for each, later in log[i:])
