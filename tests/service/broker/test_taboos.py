from ehgw.service.broker.taboos import Risk, Taboos
from ehgw.wire.messages import Publish

BEAT, STATUS, LARGE = Publish("beat", b""), Publish("status", b"", retain=True), Publish("e", bytes(1999))


def hang_up_on(taboos, *messages, at_s=0.0):
    for message in messages:
        taboos.admit(message)
    return taboos.session_ended(at_s, hung_up=True)


def test_one_hang_up_makes_no_taboo_and_a_success_clears_it():
    taboos = Taboos(["beat"])
    for _ in range(3):
        hang_up_on(taboos, STATUS)
        assert taboos.admit(STATUS) == STATUS
        taboos.all_passed()
        assert not hang_up_on(taboos, STATUS)


def test_a_broker_that_hangs_up_on_a_denied_heartbeat_is_sent_none_until_it_restarts():
    taboos = Taboos(["beat"])
    assert hang_up_on(taboos, BEAT) and hang_up_on(taboos, BEAT)
    assert (taboos.admit(BEAT), taboos.admit(STATUS)) == (None, STATUS)
    taboos.all_passed()
    hang_up_on(taboos)
    assert taboos.admit(BEAT) == BEAT


def test_a_size_that_is_refused_holds_back_only_its_like_and_is_tried_again_later():
    taboos, near, half = Taboos([]), Publish("e", bytes(1900)), Publish("e", bytes(1000))
    for _ in range(2):
        hang_up_on(taboos, STATUS, half, LARGE)
    assert (taboos.refused_bytes, Risk.RETAIN in taboos) == (2000, False)
    assert [taboos.admit(message) for message in (LARGE, near, half)] == [None, None, half]
    taboos.tend(3600.0)
    assert taboos.admit(LARGE) == LARGE
