"""docs/results/planning.md, from `rescu plan` and `rescu simulate`."""

from typing import Any

from bench import CIF_CLIPS, Bench, on_all_cores
from pages import signed, span, table


def alternative(plan: Any, name: str, key: str) -> float:
    return float({it["name"]: it for it in plan["alternatives"]}[name][key])


def adjusted_fec(bench: Bench) -> str:
    plans = bench.json("plan fec --sizes 25,8,3 --rtt 50 --loss 1%..4%:0.1%")["points"]

    def gain(parity: str) -> str:
        key = "playable_fps"
        return span(it[key] - alternative(it, f"fixed {parity}", key) for it in plans)

    return f"{gain('1,0,0')} over parity 1,0,0; {gain('4,2,1')} over 4,2,1"


def guideline_cost(bench: Bench, clip: str) -> str:
    tables = []
    for b in range(6):
        coding = f"-c:v mpeg1video -q:v 3 -qmin 3 -qmax 3 -bf {b} -g {6 * (b + 1)}"
        stream = f"{clip}-{b}.m1v"
        bench.run("ffmpeg", f"-nostdin -i {clip}.y4m {coding} -sc_threshold 1000000000 {stream}")
        tables.append(f"{stream}.txt")
        (bench.folder / tables[-1]).write_text(bench.run("ffprobe", f"-show_frames {stream}"))
    plan = f"plan gop --table {' '.join(tables)} --fps 30 --loss 2% --bandwidth 1500"
    free, guided = (
        bench.json(f"{plan} --max-b {b} --max-p {p}")["playable_fps"] for b, p in ((5, 30), (2, 5))
    )
    return f"*{clip}* {free - guided:z.1f}"


def scalings(bench: Bench, clip: str) -> str:
    plan = bench.json(f"plan armor {clip}.y4m --fps 30 --gop INNPNNPNNPNNPNN --loss 4% --rtt 50")
    quality, temporal = (
        alternative(plan, f"{it} scaling", "distorted_fps") for it in ("quality", "temporal")
    )
    return f"*{clip}* {quality:.1f} against {temporal:.1f}"


def armor_error(bench: Bench, loss: int) -> str:
    summary = bench.json(
        f"simulate paris.y4m --frames {bench.pictures(1200)} --loop --fps 30 --scheme armor "
        f"--quant 3 --packet-size 1000 --rtt 50 --loss {loss}%"
    )["summary"]
    return signed(summary["playable_fps"] - summary["predicted_fps"])


def gain_of_priorities(bench: Bench, loss: int) -> str:
    run = (
        f"simulate news.y4m --fps 30 --frames {bench.pictures(600)} --loop --scheme pet "
        f"--bitrate 500 --loss {loss}% --priorities"
    )
    unequal, equal = (
        bench.json(f"{run} {it}")["summary"]["psnr_y"] for it in ("0.71,0.77,0.88", "0.8,0.8,0.8")
    )
    return signed(unequal - equal)


def measure(bench: Bench) -> dict[str, str]:
    on_all_cores(bench.clip, CIF_CLIPS)
    guideline = on_all_cores(lambda clip: guideline_cost(bench, clip), CIF_CLIPS)
    rows = [
        [
            "Adjusted FEC never loses to fixed FEC",
            "The playable pictures a second that it gains, at 1 to 4% loss",
            adjusted_fec(bench),
        ],
        [
            "Two B pictures in a row and five P pictures a group are enough",
            "The playable pictures a second that this rule gives up",
            ", ".join(guideline),
        ],
        [
            "Coarser pictures are better than fewer pictures",
            "The distorted playable frame rate of each, at 4% loss",
            ", ".join(scalings(bench, clip) for clip in ("news", "paris", "coastguard")),
        ],
        [
            "ARMOR plays within about 1.5 pictures a second of its prediction",
            "Played less predicted, on *paris* at 1, 2, 3 and 4% loss",
            ", ".join(armor_error(bench, loss) for loss in (1, 2, 3, 4)),
        ],
        [
            "Unequal priorities help under heavy loss",
            "Their gain in dB over equal ones, on *news* at 5, 15 and 25% loss",
            ", ".join(gain_of_priorities(bench, loss) for loss in (5, 15, 25)),
        ],
    ]
    return {"planning": table(["Finding", "We measure", "Result"], rows)}
