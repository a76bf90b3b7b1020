"""Figure 10 of the ARMOR paper, from experiments/armor.toml and `rescu plan fec`."""

import shutil

from bench import Bench
from pages import signed, span, table
from planning import alternative

SCHEMES = ("adjusted repair", "no repair")


def measure(bench: Bench) -> dict[str, str]:
    bench.clip("paris", 1065)
    runs = {(it["set_loss"], it["scheme"]): it for it in bench.sweep("armor")}
    chart = next((bench.folder / "armor/charts").glob("*playable*"))
    shutil.copy(chart, bench.images / "armor.svg")
    bench.rescu("simulate paris.y4m --as-coded --fps 30 --quant 5 -o paris.m1v")
    (bench.folder / "paris.txt").write_text(bench.run("ffprobe", "-show_frames paris.m1v"))

    rows, gains, errors = [], [], []
    for loss in dict.fromkeys(loss for loss, _ in runs):
        plan = bench.json(
            f"plan fec --table paris.txt --fps 30 --packet-size 1024 --rtt 50 --loss {loss}"
        )
        predicted = [plan["playable_fps"], alternative(plan, "no FEC", "playable_fps")]
        measured = [float(runs[loss, it]["playable_fps"]) for it in SCHEMES]
        margins = [float(runs[loss, it]["playable_fps_ci95"]) for it in SCHEMES]
        gains.append(measured[0] - measured[1])
        row = [loss]
        for mean, margin, model in zip(measured, margins, predicted, strict=True):
            row += [f"{mean:.1f} ± {margin:.1f}", f"{model:.1f}"]
            errors.append(abs(mean - model))
        rows.append([*row, signed(gains[-1]), signed(predicted[0] - predicted[1])])

    titles = ["Loss", "Adjusted repair", "Predicted", "No repair", "Predicted", "Gain", "Predicted"]
    enough = sum(gain >= 3 for gain in gains)
    verdict = (
        f"Adjusted repair gains {span(gains)} pictures a second, where the paper has 3 to 10. It "
        f"gains 3 or more at {enough} of the {len(gains)} loss rates.\nThe measurements are "
        f"{sum(errors) / len(errors):.1f} from the predictions on average, where the paper has "
        f"about 1.5. Our I, P and B pictures take {plan['packets'][0]}, {plan['packets'][1]} and "
        f"{plan['packets'][2]} packets, and the paper's 25, 6 and 2."
    )
    return {"armor": f"{table(titles, rows)}\n\n{verdict}"}
