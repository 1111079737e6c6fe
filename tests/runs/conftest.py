import signal

import pytest


@pytest.fixture(autouse=True)
def no_ignored_signals():
    """`nohup` and a shell's background jobs ignore these two, and a run would leave them so."""
    handlers = {"SIGINT": signal.default_int_handler, "SIGHUP": signal.SIG_DFL}
    ignored = [
        number
        for number in signal.Signals
        if number.name in handlers and signal.getsignal(number) == signal.SIG_IGN
    ]
    for number in ignored:
        signal.signal(number, handlers[number.name])
    yield
    for number in ignored:
        signal.signal(number, signal.SIG_IGN)
