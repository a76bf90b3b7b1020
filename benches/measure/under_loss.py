"""docs/results/comparison.md, from the program `under-loss`."""

import json
from statistics import mean
from typing import Any

from bench import Bench, on_all_cores
from pages import signed, table

# The program's name for each setting, and its names on the page and in the README.
SETTINGS = {
    "a": ("A", "CIF at 10 pictures a second"),
    "b": ("B", "CIF at 30"),
    "bottleneck": ("Bottleneck", "CIF at 30, through a narrow link"),
    "hd": ("720p", "720p at 30"),
}
# Each contender's score on each clip, at each loss rate.
Findings = list[dict[str, Any]]


def run(bench: Bench, setting: str, options: str) -> Findings:
    options = f"{options} --settings {setting} --json {setting}.json --cache"
    bench.run(bench.programs / "under-loss", options, bench.cache)
    findings: Findings = json.loads((bench.folder / f"{setting}.json").read_text())
    return findings


def scores(findings: Findings, loss: float, contender: str, key: str) -> list[float]:
    wanted = (loss, contender)
    return [it["score"][key] for it in findings if (it["loss"], it["contender"]) == wanted]


def both(findings: Findings, loss: float, key: str) -> tuple[float, float]:
    return mean(scores(findings, loss, "h263", key)), mean(scores(findings, loss, "rival", key))


def row(findings: Findings, loss: float) -> list[str]:
    cells = [f"{100 * loss:g}%"]
    for key in ("psnr_y", "psnr_of_mean_mse_y", "psnr_y_p5"):
        ours, rival = both(findings, loss, key)
        bold = "**" if round(ours, 2) > round(rival, 2) else ""
        cells.append(f"{bold}{ours:.2f}{bold} / {rival:.2f}")
    ours, rival = both(findings, loss, "frozen")
    bold = "**" if round(ours, 3) < round(rival, 3) else ""
    h261 = scores(findings, loss, "h261", "psnr_y")
    return [*cells, f"{bold}{ours:.1%}{bold} / {rival:.1%}", f"{mean(h261):.2f}" if h261 else ""]


def headline(findings: Findings) -> list[str]:
    def lead(loss: float, key: str) -> str:
        ours, rival = both(findings, loss, key)
        return signed(ours - rival)

    means = [lead(loss, "psnr_y") for loss in (0, 0.02, 0.1)]
    frozen = "{:.1%} against {:.1%}".format(*both(findings, 0.1, "frozen"))
    return [*means, lead(0.1, "psnr_y_p5"), frozen]


def measure(bench: Bench) -> dict[str, str]:
    options = f"{bench.clip('news')}:100 --seeds 1" if bench.quick else ""
    # The slowest start first, so that no core waits long at the end.
    order = list(SETTINGS)[::-1]
    found = dict(zip(order, on_all_cores(lambda it: run(bench, it, options), order), strict=True))
    rows = [
        [SETTINGS[it][0], *row(found[it], loss)]
        for it in SETTINGS
        for loss in sorted({finding["loss"] for finding in found[it]})
    ]

    def rates(contender: str) -> str:
        findings = (it for all_ in found.values() for it in all_ if it["contender"] == contender)
        return f"{max(it['score']['rate_used'] for it in findings):.0%}"

    titles = ["Setting", "Loss", "Mean", "By mean error", "5th percentile", "Frozen", "H.261"]
    short = ["Video", "No loss", "2% loss", "10% loss", "5th percentile at 10%", "Frozen at 10%"]
    return {
        "under-loss": (
            f"{table(titles, rows)}\n\nOn any clip, we use at most {rates('h263')} of the rate, "
            f"and the rival {rates('rival')}. FFmpeg: {bench.ffmpeg_version('ffmpeg')}."
        ),
        "under-loss-headline": table(
            short, ([SETTINGS[it][1], *headline(found[it])] for it in SETTINGS)
        ),
    }
