"""docs/results/performance.md, from the programs `side-by-side` and `rate-control`."""

from statistics import mean

from bench import CIF_CLIPS, Bench, Row, on_all_cores, processor
from pages import read_table, signed, span, table

HD_CLIP, HD_PICTURES = "cups", 132
CODECS = {"h261": "H.261", "h263": "H.263"}
# A codec and a clip. The slowest comes last.
Case = tuple[str, str]


def cases(bench: Bench) -> list[Case]:
    names = CIF_CLIPS[1:2] if bench.quick else CIF_CLIPS
    for name in names:
        bench.clip(name)
    bench.clip(HD_CLIP, HD_PICTURES)
    return [*((codec, name) for codec in CODECS for name in names), ("h263", HD_CLIP)]


def side_by_side(bench: Bench, case: Case, options: str) -> Row:
    codec, clip = case
    programs = [f"--rescu={bench.programs / 'rescu'}", *(f"--ffmpeg={it}" for it in bench.ffmpegs)]
    options = f"{clip}.y4m --codec {codec} {options}"
    printed = bench.run(bench.programs / "side-by-side", options, *programs)
    with (bench.folder / "printed.md").open("a") as log:
        log.write(printed)
    return read_table(printed)[0]


def label(case: Case) -> list[str]:
    codec, clip = case
    return [CODECS[codec], f"*{clip}*" + (", 720p" if clip == HD_CLIP else "")]


def of_cif(rows: dict[Case, Row], codec: str) -> list[Row]:
    return [row for case, row in rows.items() if case[0] == codec and case[1] != HD_CLIP]


def speed(bench: Bench) -> dict[str, str]:
    options = f"--only speed --runs {1 if bench.quick else 2}"
    rows = {case: side_by_side(bench, case, options) for case in cases(bench)}
    columns = ["Decode", "Encode `fast`", "Encode `default`", "Encode `best`"]

    def ratio(cell: str) -> float:
        return float(cell.split(", ")[1].removesuffix("x"))

    def cells(row: Row) -> list[str]:
        return [f"{row[it].split('/')[0]} ({ratio(row[it]):.1f}×)" for it in columns]

    def spans(codec: str) -> list[str]:
        return [span(ratio(row[it]) for row in of_cif(rows, codec)) for it in columns]

    versions = " and ".join(map(bench.ffmpeg_version, bench.ffmpegs))
    full = table(["Codec", "Clip", *columns], (label(it) + cells(rows[it]) for it in rows))
    return {
        "speed": f"{full}\n\nProcessor: {processor()}. FFmpeg: {versions}.",
        "speed-headline": table(
            ["Times FFmpeg's speed", *columns], ([CODECS[it], *spans(it)] for it in CODECS)
        ),
    }


def bits(bench: Bench) -> dict[str, str]:
    all_cases = cases(bench)
    found = on_all_cores(lambda case: side_by_side(bench, case, "--only bits"), all_cases[::-1])
    rows = dict(zip(all_cases, found[::-1], strict=True))
    ffmpeg, h261, x264 = (
        f"`best` against {it}" for it in ("FFmpeg's best", "our best H.261", "x264 `medium`")
    )
    columns = [
        "`fast` against FFmpeg's default",
        "`default` against FFmpeg's best",
        ffmpeg,
        h261,
        "`best` against x264 baseline `veryfast`",
        x264,
    ]

    def luma(cell: str) -> float:
        return float(cell.split("%")[0])

    def cells(row: Row) -> list[str]:
        return [f"{signed(luma(row[it]), 0)}%" if row.get(it) else "" for it in columns]

    def average(codec: str, column: str) -> str:
        change = mean(luma(row[column]) for row in of_cif(rows, codec))
        return f"{abs(change):.0f}% {'fewer' if change < 0 else 'more'}"

    full = table(["Codec", "Clip", *columns], (label(it) + cells(rows[it]) for it in rows))
    return {
        "bits": f"{full}\n\nFFmpeg: {bench.ffmpeg_version(bench.ffmpegs[0])}.",
        "bits-headline": (
            f"At equal quality and with the best settings, our H.261 needs "
            f"{average('h261', ffmpeg)} bits than FFmpeg's, and our H.263\n"
            f"{average('h263', ffmpeg)}. Our H.263 needs {average('h263', h261)} bits than our "
            f"H.261, but {average('h263', x264)} than x264's `medium` preset."
        ),
    }


def ptdd(bench: Bench) -> dict[str, str]:
    def measure(name: str) -> list[Row]:
        return read_table(bench.run(bench.programs / "rate-control", f"ptdd {bench.clip(name)}"))

    found = on_all_cores(measure, CIF_CLIPS[1:2] if bench.quick else CIF_CLIPS)
    distances = ["1", "2", "3", "4", "6", "10"]
    rows = (
        [f"*{row['Clip']}*", row["Mode"], *(row[it] for it in distances)]
        for clip in found
        for row in clip
    )
    full = table(["Clip", "Mode", "PTDD 1", *distances[1:]], rows)
    return {"ptdd": f"{full}\n\nFFmpeg: {bench.ffmpeg_version('ffmpeg')}."}
