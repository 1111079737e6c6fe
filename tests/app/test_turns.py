import threading

from app.server import turns


def takes_its_turn_meanwhile(seconds):
    queue, taken = turns.Turns(), threading.Event()

    def other():
        with queue.take():
            taken.set()

    with queue.take():
        threading.Thread(target=other, daemon=True).start()
        meanwhile = taken.wait(seconds)
    assert taken.wait(60)
    return meanwhile


def test_a_short_job_waits_for_the_one_before(monkeypatch):
    monkeypatch.setattr(turns, "TURN_SECONDS", 600)
    assert not takes_its_turn_meanwhile(0.05)


def test_a_long_job_holds_up_no_other():
    assert takes_its_turn_meanwhile(60)
