import heapq
import itertools

import pytest

import rescu

ONE_WAY = 0.125


def play(sender, receiver, pictures, start, is_lost):
    """Runs a session in virtual time, and returns the pictures as they were sent and shown."""
    sent, shown, flying, order, now = [], [], [], itertools.count(), start
    captures = [start + index / 10 for index in range(len(pictures))]
    while not receiver.is_finished:
        while flying and flying[0][0] <= now:
            _, _, handle, data = heapq.heappop(flying)
            handle(now, data)
        if captures and captures[0] <= now:
            assert sender.handle_picture(captures.pop(0), pictures[len(sent)])["index"] == len(sent)
            sent.append(sender.reconstruction)
            if not captures:
                sender.finish(now)
        while packet := sender.poll_transmit(now):
            if not is_lost(packet):
                heapq.heappush(
                    flying, (now + ONE_WAY, next(order), receiver.handle_packet, packet.data)
                )
        while data := receiver.poll_feedback(now):
            heapq.heappush(flying, (now + ONE_WAY, next(order), sender.handle_feedback, data))
        while picture := receiver.poll_picture(now):
            shown.append(picture)
        times = [sender.poll_timeout(), receiver.poll_timeout(), *captures[:1]]
        times += [arrival for arrival, *_ in flying[:1]]
        now = min((time for time in times if time is not None), default=now)
    return sent, shown


@pytest.mark.parametrize("start", [0, 1.8e9])
@pytest.mark.parametrize("codec", ["h261", "h263"])
def test_a_retransmission_repairs_the_reference(clip, codec, start):
    flags = {"scheme": "rescu-rec", "ptdd": 4, "packet_size": 128, "no_replenish": True}
    sender = rescu.Sender(format="qcif", fps=10, codec=codec, **flags)
    receiver = rescu.Receiver(events=True, playout_delay=20)
    sent, shown = play(sender, receiver, clip, start, lambda it: (it.picture, it.index) == (8, 1))

    assert [it.number for it in shown] == list(range(20))
    wrong = [it.number for it in shown if it.picture != sent[it.number]]
    assert wrong[0] == 8 and wrong[-1] < 12
    assert wrong == [it.number for it in shown if it.damaged.any()]
    (rebuilt,) = (it for it in iter(receiver.poll_event, None) if it["event"] == "rebuilt")
    assert rebuilt["direct"] == list(shown[8].concealed.ravel().nonzero()[0])
    assert sender.stats["retransmissions"] >= receiver.stats["repaired_late"] == 1


def test_the_bit_rate_and_an_intra_picture_can_be_asked_for(clip):
    def last_bits(kbps):
        sender = rescu.Sender(format="qcif", fps=10, scheme="none", bitrate=100)
        sender.set_bitrate(kbps)
        rows = [sender.handle_picture(index / 10, it) for index, it in enumerate(clip)]
        sender.request_intra()
        assert sender.handle_picture(2, clip[0])["reference"] is None
        return sum(row["bits"] for row in rows)

    assert last_bits(300) > 1.5 * last_bits(100)


def test_a_datagram_that_is_no_packet_is_counted():
    receiver = rescu.Receiver()
    assert not receiver.handle_packet(0, b"hello")
    assert receiver.stats["malformed"] == 1
    assert not rescu.Sender().handle_feedback(0, b"hello")
