import numpy as np
import pytest

import rescu

GREY = np.zeros((144, 176), np.uint8)
CHROMA = np.zeros((72, 88), np.uint8)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--quant 40", {"quant": 40}),
        ("--loss 2", {"loss": 2}),
        ("--rtt nan", {"rtt": float("nan")}),
        ("--format 640x480", {"format": "640x480"}),
        ("--loop", {"loop": True}),
        ("--quant 3 --bitrate 100", {"quant": 3, "bitrate": 100}),
    ],
)
def test_wrong_usage_has_the_commands_message(command, flags, keywords):
    with pytest.raises(ValueError) as raised:
        rescu.simulate("demo", **keywords)
    assert len(str(raised.value)) > 20
    assert str(raised.value) in command(f"simulate demo {flags}", status=2).stderr


def later(call):
    receiver = rescu.Receiver()
    receiver.poll_picture(5)
    call(receiver)


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: rescu.simulate("demo", los=0.1), TypeError, "'los'.*loss"),
        (lambda: rescu.simulate("demo", report=True), TypeError, "report takes a value"),
        (lambda: rescu.simulate("demo", crop="no"), TypeError, "True or False"),
        (lambda: rescu.simulate("demo", scheme="best"), ValueError, "rescu-rec"),
        (lambda: rescu.simulate("demo", channel=0.1), TypeError, "a function"),
        (lambda: rescu.simulate("demo", channel=lambda _: None), TypeError, "returned None"),
        (lambda: rescu.simulate("demo", channel=lambda _: 1), TypeError, "returned 1"),
        (lambda: rescu.simulate("demo", channel=lambda _: -0.5), ValueError, "outside 0..=60"),
        (lambda: rescu.simulate("absent.y4m"), FileNotFoundError, "absent.y4m"),
        (lambda: rescu.simulate(7), TypeError, "not iterable"),
        (lambda: rescu.decode("absent.rescu"), FileNotFoundError, "absent.rescu"),
        (lambda: rescu.decode(b""), rescu.Error, "empty"),
        (lambda: rescu.decode(b"words, not video" * 9), rescu.Error, "H.261"),
        (lambda: rescu.encode([]), ValueError, "no pictures"),
        (lambda: rescu.encode(GREY), ValueError, "one picture"),
        (lambda: rescu.encode([GREY / 255]), TypeError, "uint8, not float64"),
        (lambda: rescu.encode([GREY, CHROMA]), ValueError, "picture 1: it is 88x72"),
        (lambda: rescu.encode([GREY, (GREY, CHROMA, CHROMA)]), ValueError, "monochrome"),
        (lambda: rescu.encode([(GREY, CHROMA)]), ValueError, "2 planes"),
        (lambda: rescu.encode([GREY[:0]]), ValueError, "176x0"),
        (lambda: rescu.encode([np.zeros((4, 4, 4), np.uint8)]), ValueError, r"\(4, 4, 4\)"),
        (lambda: rescu.encode([GREY], "a.h261", ptdd=2), ValueError, "cannot hold PTDD 2"),
        (lambda: rescu.Picture(GREY, CHROMA, GREY), ValueError, r"cr has .* \(72, 88\)"),
        (lambda: rescu.psnr(GREY, CHROMA), ValueError, "176x144 and 88x72"),
        (lambda: rescu.ssim(GREY, "demo"), TypeError, "not a NumPy array"),
        (lambda: rescu.Sender(format="640x480"), ValueError, "640x480"),
        (lambda: rescu.Sender().handle_picture(0, GREY), ValueError, "(?i)qcif|176x144"),
        (lambda: rescu.Sender().set_bitrate(-1), ValueError, "-1"),
        (lambda: rescu.Sender().poll_transmit(float("nan")), ValueError, "time NaN"),
        (lambda: rescu.Receiver(playout_delay=20000), ValueError, "0..=10000"),
        (lambda: later(lambda it: it.poll_feedback(4)), ValueError, "before the last"),
    ],
)
def test_a_mistake_is_an_exception_that_names_it(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()
