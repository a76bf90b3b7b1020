"""docs/results/paper.md, from sweeps of the files in experiments/."""

from collections.abc import Callable
from statistics import mean

from bench import Bench, Row
from pages import signed, table

CLIPS = ["container", "news", "foreman"]
EXPERIMENTS = [
    "ten-paths",
    "fec",
    "loss-rate",
    "round-trip",
    "burst-length",
    "ptdd-cost",
    "equal-rate",
]
# What the page calls a scheme of equal-rate.toml, and what the sweep does.
EQUAL_RATE = {
    "Plain H.261": "H.261, intra-period 95",
    "Plain H.261, intra every 10": "H.261, intra-period 10",
    "`intra-h261`": "intra-h261",
    "`error-tracking`": "error-tracking",
    "`fec`, parity 4": "fec, parity 4, replenish intra",
    "`fec`, parity 4, with error tracking": "fec, parity 4, replenish error-tracking",
    "`newpred-nack`": "newpred-nack",
    "`newpred-ack`": "newpred-ack",
    "`rescu-fec`, PTDD 4, parity 5": "rescu-fec, cascade 1, ptdd 4, parity 5",
    "`rescu-rec`, PTDD 3": "rescu-rec, ptdd 3",
    "`rescu-hybrid`": "rescu-hybrid",
    "`auto`": "auto",
}


def find(rows: list[Row], clip: str, **settings: str) -> Row:
    """The one row of a clip that has these settings."""
    wanted = {"clip": clip} | {f"set_{name}": value for name, value in settings.items()}
    found = [row for row in rows if wanted.items() <= row.items()]
    if len(found) != 1:
        raise LookupError(f"{len(found)} rows have {wanted}")
    return found[0]


def per_cent(row: Row, base: Row, key: str) -> str:
    return f"{signed(100 * (float(row[key]) / float(base[key]) - 1), 0)}%"


def claims(sweeps: dict[str, list[Row]]) -> str:
    def change(name: str, of: Row, against: Row, **common: str) -> Callable[[str], str]:
        def cell(clip: str) -> str:
            row, base = (find(sweeps[name], clip, **common, **it) for it in (of, against))
            gain = float(row["psnr_y"]) - float(base["psnr_y"])
            return f"{signed(gain)} dB, {per_cent(row, base, 'wire_kbps')}"

        return cell

    def longer_bursts(clip: str) -> str:
        def at(burst: str, key: str) -> float:
            rows = (find(sweeps["burst-length"], clip, burst=burst, parity=it) for it in "246")
            return mean(float(row[key]) for row in rows)

        gain, more = (at("3.33", key) - at("1.11", key) for key in ("psnr_y", "replenishments"))
        return f"{signed(gain)} dB, {signed(more)}"

    def ptdd_cost(clip: str) -> str:
        def cost(codec: str) -> str:
            row, base = (
                find(sweeps["ptdd-cost"], clip, codec=codec, ptdd=it) for it in ("10", "1")
            )
            return per_cent(row, base, "bits_per_frame")

        return f"{cost('h261')}, {cost('h263')}"

    plain = {"scheme": "none", "intra_period": "95"}
    rec = {ptdd: {"scheme": "rescu-rec", "ptdd": str(ptdd)} for ptdd in (3, 6, 9)}
    fec = {ptdd: {"scheme": "rescu-fec", "ptdd": str(ptdd)} for ptdd in (3, 6)}
    rows = [
        (
            "H.261 falls by up to 12 dB as loss grows",
            "Plain H.261 at 17.5% loss against 0.5%",
            change("ten-paths", {"loss": "17.45%"}, {"loss": "0.5%"}, **plain),
        ),
        (
            "At 5% loss, RESCU gains 5 dB on *container* for 12% more bits",
            "`rescu-rec`, PTDD 3, against plain H.261",
            change("ten-paths", rec[3], plain, loss="5.03%"),
        ),
        (
            "At the highest loss, it gains 10 dB for 25% more",
            "The same with PTDD 9, at 17.5% loss",
            change("ten-paths", rec[9], plain, loss="17.45%"),
        ),
        (
            "To match RESCU with intra pictures, H.261 needs 15 to 70% more bits",
            "Intra every 10 against `rescu-rec`, PTDD 3, at 8.4% loss",
            change("ten-paths", plain | {"intra_period": "10"}, rec[3], loss="8.41%"),
        ),
        (
            "NEWPRED needs 10 to 40% more bits for the same PSNR",
            "`newpred-nack` against the same",
            change("ten-paths", {"scheme": "newpred-nack"}, rec[3], loss="8.41%"),
        ),
        (
            "Conventional FEC shows 1 to 2 dB more, for 15 to 20% more bits",
            "`fec` against `rescu-fec`, PTDD 3, both with parity 6",
            change("fec", {"scheme": "fec"}, fec[3], loss="10%", parity="6"),
        ),
        (
            "Parity costs 5 to 8% more bits than retransmission",
            "`rescu-fec` against `rescu-rec`, PTDD 6, at 5% loss",
            change("loss-rate", fec[6], rec[6], loss="5%"),
        ),
        (
            "Retransmission suffers from a long round trip",
            "`rescu-rec`, PTDD 6, at 1000 ms against 100",
            change("round-trip", {"rtt": "1000"}, {"rtt": "100"}, **rec[6]),
        ),
        (
            "Parity suffers much less",
            "The same for `rescu-fec`",
            change("round-trip", {"rtt": "1000"}, {"rtt": "100"}, **fec[6]),
        ),
        (
            "Longer bursts hardly change PSNR, but cause more replenishments",
            "PSNR and replenishments of `rescu-fec` with bursts of 3 against 1",
            longer_bursts,
        ),
        (
            "PTDD 10 adds 32 to 52% to H.261's bits, and 78 to 87% to H.263's",
            "The same two figures, without loss",
            ptdd_cost,
        ),
    ]
    titles = ["The paper says", "We compare", *(f"*{clip}*" for clip in CLIPS)]
    return table(titles, ([claim, ours, *map(cell, CLIPS)] for claim, ours, cell in rows))


def equal_rate(rows: list[Row]) -> str:
    named = {(row["scheme"], row["clip"]): row for row in rows}

    def cell(scheme: str, clip: str) -> str:
        row = named[scheme, clip]
        return f"{float(row['psnr_y']):.1f} ±{float(row['psnr_y_ci95']):.1f}"

    titles = [f"*{clip}*, {named['auto', clip]['set_bitrate']} kb/s" for clip in CLIPS]
    body = ([name, *(cell(it, clip) for clip in CLIPS)] for name, it in EQUAL_RATE.items())
    return table(["Scheme", *titles], body)


def measure(bench: Bench) -> dict[str, str]:
    for clip in CLIPS:
        bench.clip(clip)
    sweeps = {name: bench.sweep(name) for name in EXPERIMENTS}
    return {"claims": claims(sweeps), "equal-rate": equal_rate(sweeps["equal-rate"])}
