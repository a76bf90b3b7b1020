import json
import runpy
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rescu

SHORT = {"format": "qcif", "frames": 30}
pytestmark = pytest.mark.filterwarnings("ignore:.*scaling")


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--loss 10% --ptdd 3 --seed 2", {"loss": 0.1, "ptdd": 3, "seed": 2}),
        ("--loss 5% --post-filter", {"loss": "5%", "post_filter": True}),
        (
            "--codec h263 --scheme auto --bitrate 200 --fps 10 --change 1:loss=20%",
            {"codec": "h263", "scheme": "auto", "bitrate": 200, "fps": 10, "change": "1:loss=20%"},
        ),
        (
            "--drop 4:0,6:* --no-replenish --frames 30 --loop",
            {"drop": [(4, 0), "6:*"], "no_replenish": True, "frames": 30, "loop": True},
        ),
    ],
)
def test_a_path_and_arrays_give_the_commands_results(command, clip, flags, keywords):
    outputs = "--compare none,fec --json - --events e.jsonl -o shown.yuv"
    expected = json.loads(command(f"simulate in_qcif.yuv {flags} {outputs}").stdout)
    events = [json.loads(line) for line in Path("e.jsonl").read_text().splitlines()]
    for video in ("in_qcif.yuv", clip):
        run = rescu.simulate(
            video, compare=["none", "fec"], keep_events=True, keep_pictures=True, **keywords
        )
        assert (run.summary, run.frames) == (expected["summary"], expected["frames"])
        assert [(it.scheme, it.summary) for it in run.compared] == [
            (it["scheme"], it["summary"]) for it in expected["compared"]
        ]
        assert run.events == events
        shown = b"".join(plane.tobytes() for picture in run.pictures for plane in picture)
        assert shown == Path("shown.yuv").read_bytes()
    assert pd.DataFrame(run.frames).psnr_y.mean() == pytest.approx(run.summary["psnr_y"])


def test_stored_mpeg_gives_the_commands_results_and_passes_through_the_channel(command):
    command("convert demo --format qcif --frames 24 -o in.y4m")
    coding = ["ffmpeg", "-v", "error", "-i", "in.y4m", "-g", "12", "-bf", "2", "in.m2v"]
    subprocess.run(coding, check=True)
    flags = {"as_coded": True, "reference": "in.y4m", "scheme": "fec"}
    arguments = "--as-coded --reference in.y4m --scheme fec --loss 30% --json -"
    expected = json.loads(command(f"simulate in.m2v {arguments}").stdout)
    run = rescu.simulate("in.m2v", loss=0.3, keep_pictures=True, **flags)
    assert (run.summary, run.frames) == (expected["summary"], expected["frames"])
    assert len(run.pictures) == 24

    for is_lost in (False, True):
        run = rescu.simulate("in.m2v", channel=lambda _, fate=is_lost: fate, **flags)
        assert [frame["exact"] for frame in run.frames] == [not is_lost] * 24


def test_it_writes_the_commands_files(command):
    command("simulate demo --format qcif --frames 30 --loss 0.1 --json theirs.json")
    rescu.simulate("demo", loss=0.1, json=Path("ours.json"), report="r.html", **SHORT)
    assert Path("ours.json").read_text() == Path("theirs.json").read_text()
    assert "--loss=0.1" in Path("r.html").read_text()


def test_a_function_is_the_channel():
    def channel(packet):
        return {(4, 0): True, (8, 1): 0.25}.get((packet.picture, packet.index), False)

    run = rescu.simulate("demo", channel=channel, **SHORT)
    assert run.frames == rescu.simulate("demo", drop="4:0", late="8:1:250", **SHORT).frames
    assert (run.summary["packets_lost"], run.summary["packets_late"]) == (1, 1)


def test_a_channel_sees_every_packet_as_a_trace_does():
    lost = np.random.default_rng(3).random(5000) < 0.1
    np.savetxt("trace.txt", lost, "%d")
    fates = iter(lost)
    run = rescu.simulate("demo", channel=lambda _: next(fates), **SHORT)
    with pytest.warns(UserWarning, match="trace.txt loses"):
        assert run.summary == rescu.simulate("demo", loss_trace="trace.txt", **SHORT).summary
    assert run.summary["packets_lost"] > 0


def test_an_exception_in_the_channel_comes_out_and_leaves_no_file():
    with pytest.raises(ZeroDivisionError):
        rescu.simulate("demo", channel=lambda it: it.time > 0.5 and 1 / 0, csv="a.csv", **SHORT)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "call",
    [
        "rescu.simulate('demo', frames=10**9, csv='a.csv')",
        "rescu.encode('demo', 'a.h261', frames=10**9)",
        "rescu.decode('-')",
    ],
)
def test_a_long_call_lets_other_threads_run_and_answers_ctrl_c(call):
    # The second thread gets its turn only if the call lets go of the interpreter lock.
    script = f"""
import signal, threading, rescu
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, lambda: print(flush=True)).start()
{call}
"""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as child:
        try:
            assert select.select([child.stdout], [], [], 120)[0]
            child.send_signal(signal.SIGINT)
            child.wait(timeout=120)
        finally:
            child.kill()
        assert child.stderr.read().endswith("KeyboardInterrupt\n")
    assert not list(Path().iterdir())


def test_the_example_plots_the_commands_figures(command, monkeypatch, capsys):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["propagation.py"])
    runpy.run_path(Path(__file__).parents[1] / "examples" / "propagation.py")
    assert Path("propagation.png").read_bytes().startswith(b"\x89PNG")
    rows = [line.split(",") for line in capsys.readouterr().out.splitlines()[1:]]
    inherited = {(int(rtt), int(ptdd)): float(share) for rtt, ptdd, share, _ in rows}
    psnr = {(int(rtt), int(ptdd)): float(db) for rtt, ptdd, _, db in rows}
    flags = "--format qcif --fps 10 --frames 200 --loss 5% --seed 2 --cascade 1 --json -"
    for rtt, ptdd in [(100, 1), (400, 3), (800, 8)]:
        results = json.loads(
            command(f"simulate demo --loop {flags} --rtt {rtt} --ptdd {ptdd}").stdout
        )
        assert psnr[rtt, ptdd] == results["summary"]["psnr_y"]
    assert inherited[400, 8] < inherited[400, 1]
