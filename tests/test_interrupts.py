"""Ctrl-C in `eqexp.solve` and `eqexp.run`."""

import os
import signal
import threading
import time
from contextlib import suppress

import pytest

import eqexp
from eqexp._util import interrupts
from eqexp.solvers.interface import Channel
from eqexp.techniques import Side, Technique


def ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


@pytest.fixture(autouse=True)
def _nothing_is_left():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    threads = set(threading.enumerate())
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert set(threading.enumerate()) <= threads


def technique(work):
    return Technique(name="mine", proves=Side.UPPER, work=work)


@pytest.mark.parametrize(("threads", "presses"), [(1, 1), (1, 3), (3, 2)])
def test_it_waits_for_a_technique_in_the_middle_of_a_step(threads, presses):
    seen = []

    def work(board):
        try:
            for _ in range(presses):
                ctrl_c()
                time.sleep(0.1)
            seen.append("step ended")
            while True:
                yield
        finally:
            seen.append("closed")

    with pytest.raises(KeyboardInterrupt):
        eqexp.solve(
            eqexp.load("myciel7"), 200, techniques=[technique(work), "sat"], threads=threads
        )
    assert seen == ["step ended", "closed"]


@pytest.mark.parametrize("function", [eqexp.solve, eqexp.spectrum])
def test_what_was_found_comes_with_the_exception(function):
    def work(board):
        ctrl_c()
        while True:
            yield

    with pytest.raises(KeyboardInterrupt) as caught:
        function("myciel5", 200, techniques=technique(work), threads=1)
    found = caught.value.partial
    assert isinstance(found, eqexp.Result if function is eqexp.solve else eqexp.Spectrum)
    assert found.ub in {fact.p for fact in found.facts if isinstance(fact, eqexp.Colored)}
    assert not found.repeatable


@pytest.mark.parametrize(
    "settings",
    [
        {"solver": "highs", "model": "M2P"},
        {"solver": "cpsat", "method": "two_stage", "renumber": 1},
        {"method": "auto", "techniques": "M2P"},
    ],
)
def test_it_stops_a_solver(settings, monkeypatch):
    send, pressed = Channel.send, []

    def press_and_send(channel, message):
        if not pressed:
            pressed.append(channel)
            ctrl_c()
            ctrl_c()
        send(channel, message)

    monkeypatch.setattr(Channel, "send", press_and_send)
    with pytest.raises(KeyboardInterrupt):
        eqexp.run("myciel6", time_limit=200, threads=1, **settings)
    assert pressed[0].stopping


@pytest.mark.parametrize("instead", [None, SystemError])
def test_it_arrives_even_if_a_library_swallows_or_rewraps_it(instead):
    def library():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if instead:
            raise instead

    with pytest.raises(KeyboardInterrupt), interrupts.interruptible():
        library()


def test_a_stuck_technique_can_be_abandoned(monkeypatch):
    monkeypatch.setattr(interrupts, "PATIENCE_SECONDS", 0.0)
    released, stuck = threading.Event(), []

    def work(board):
        stuck.append(threading.current_thread())
        for _ in range(3):
            ctrl_c()
            if released.wait(0.3):
                break
        released.wait()
        yield

    with pytest.raises(KeyboardInterrupt):
        eqexp.solve(eqexp.load("myciel7"), 200, techniques=technique(work), threads=1)
    released.set()
    while stuck[0] in threading.enumerate():
        time.sleep(0.01)


def test_a_program_that_handles_ctrl_c_itself_is_not_interrupted():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        with interrupts.interruptible(stop=heard.clear):
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    assert heard == [True]
