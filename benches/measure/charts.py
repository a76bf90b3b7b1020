"""The charts in docs/images. None of them needs a clip."""

import shutil

from bench import Bench


def draw(bench: Bench) -> dict[str, str]:
    bench.rescu(
        "simulate demo --fps 10 --frames 91 --ptdd 1 --rtt 150 --drop 20:*,44:*,68:* "
        "--no-replenish --compare none --charts recovery"
    )
    shutil.copy(bench.folder / "recovery/01-quality-over-time.svg", bench.images / "recovery.svg")

    bench.sweep("propagation")
    shutil.copy(min(bench.folder.glob("propagation/charts/01-*")), bench.images / "propagation.svg")

    fec = "plan fec --sizes 25,8,3 --rtt 50 --loss 1%..4%:0.1% --chart"
    bench.rescu(fec, bench.images / "adjusted-fec.svg")
    return {}
