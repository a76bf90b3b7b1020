"""Plots how far an error spreads against the PTDD: python propagation.py [VIDEO] [PLOT]."""

import sys

import matplotlib.pyplot as plt
import pandas as pd

import rescu

video = sys.argv[1] if len(sys.argv) > 1 else "demo"
plot = sys.argv[2] if len(sys.argv) > 2 else "propagation.png"
path = {"format": "qcif", "fps": 10, "frames": 200, "loop": True, "loss": 0.05, "seed": 2}

rows = []
for rtt in (100, 400, 800):
    for ptdd in range(1, 9):
        run = rescu.simulate(video, scheme="rescu-rec", cascade=1, ptdd=ptdd, rtt=rtt, **path)
        frames = pd.DataFrame(run.frames)
        # Damage in a picture of which nothing is missing has spread from a reference.
        inherited = ~frames.exact & (frames.concealed_macroblocks == 0)
        rows.append((rtt, ptdd, 100 * inherited.mean(), run.summary["psnr_y"]))

table = pd.DataFrame(rows, columns=["round trip (ms)", "PTDD", "inherited", "psnr_y"])
print(table.to_csv(index=False), end="")
table.pivot(index="PTDD", columns="round trip (ms)", values="inherited").plot(
    marker="o",
    ylim=0,
    ylabel="pictures that arrive whole and inherit an error (%)",
    title="Error propagation at 5% loss",
)
plt.savefig(plot)
