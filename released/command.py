#!/usr/bin/env python3
"""Prints what a script may rely on in a `rescu` command, one fact a line.

The facts are the flags with their choices, and the fields and columns that a set of runs writes. A
later release keeps the interface if it prints every line that an earlier one did.
"""

import argparse
import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE

CLIP = "demo --format qcif --fps 10 --frames 12"
PATH = "--loss 2% --rtt 50"
# Each run may read what those before it wrote.
RUNS = {
    "encode": f"encode {CLIP} --ptdd 3 -o a.rescu",
    "decode": "decode a.rescu -o a.y4m",
    "inspect": "inspect a.rescu",
    "psnr": "psnr a.y4m a.rescu",
    "simulate": f"simulate a.y4m {PATH} --compare none --pcap a.pcap",
    "simulate auto": f"simulate a.y4m {PATH} --scheme auto",
    "inspect capture": "inspect a.pcap",
    "inspect replay": "inspect a.pcap --replay",
    "plan fec": f"plan fec --sizes 25,8,3 {PATH} --check",
    "plan gop": f"plan gop --sizes 25,8,3 {PATH}",
    "plan armor": f"plan armor a.y4m {PATH} --quant 8,16",
    "plan pet": "plan pet --sizes 1367,900,250 --rate 128 --loss 10%",
    "plan rescu": f"plan rescu a.y4m {PATH}",
}
EXPERIMENT = """\
version = 1
clips = ["a.y4m"]
seeds = 2

[settings]
loss = "5%"
scheme = ["rescu-rec", "none"]
"""
LOG = ["--json", "log.json", "--csv", "log.csv"]


def flags(rescu: Path, command: list[str]) -> Iterator[str]:
    """The flags that the help lists for a command and for those below it."""
    text = subprocess.check_output([rescu, *command, "--help"], text=True)
    name = " ".join(["rescu", *command])
    for entry in re.split(r"^ {2,6}(?=-{1,2}\w)", text, flags=re.MULTILINE)[1:]:
        spellings = re.findall(r"-[-\w]+", re.split(r" <| \[|  |\n", entry)[0])
        yield from (f"{name} {flag}" for flag in spellings)
        choices = re.findall(r"^ +- ([-\w]+):", entry, flags=re.MULTILINE)
        for listed in re.findall(r"\[possible\s+values:([^]]*)]", entry):
            choices += re.findall(r"[-\w]+", listed)
        yield from (f"{name} {spellings[-1]} {choice}" for choice in choices)
    for block in re.findall(r"^Commands:\n((?: .*\n)+)", text, flags=re.MULTILINE):
        for below in re.findall(r"^  (\w+)", block, flags=re.MULTILINE):
            if below != "help":
                yield from flags(rescu, [*command, below])


def fields(path: str, value: object) -> Iterator[str]:
    """The path of every value in a JSON document, and its type where it is not null."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from fields(f"{path}.{key}", member)
    elif isinstance(value, list):
        for member in value:
            yield from fields(f"{path}[]", member)
    else:
        yield path
        if value is not None:
            yield f"{path} is {'number' if type(value) in (int, float) else type(value).__name__}"


def contents(name: str, file: Path) -> Iterator[str]:
    """The fields of a JSON file, or the columns of a CSV file."""
    if file.suffix == ".json":
        yield from fields(f"{name}: json ", json.loads(file.read_text()))
    elif file.suffix == ".csv":
        columns = file.read_text().splitlines()[0].split(",")
        yield from (f"{name}: csv {column}" for column in columns)


def outputs(rescu: Path, folder: Path) -> Iterator[str]:
    """What the runs write."""

    def run(arguments: list[str]) -> None:
        subprocess.run([rescu, *arguments], cwd=folder, check=True, stdout=DEVNULL)

    def logged(name: str, arguments: str) -> Iterator[str]:
        run(arguments.split() + LOG)
        for file in LOG[1::2]:
            yield from contents(name, folder / file)

    for name, arguments in RUNS.items():
        if name in ("encode", "decode"):
            run(arguments.split())
        else:
            yield from logged(name, arguments)

    receive = "recv --listen 0 --null --reference a.y4m --timeout 60 --json in.json --csv in.csv"
    with subprocess.Popen(
        [rescu, *receive.split()], cwd=folder, stdout=PIPE, stderr=PIPE, text=True
    ) as receiver:
        listening = next(line for line in receiver.stderr or [] if "listening on" in line)
        live = list(logged("send", f"send a.y4m --to {listening.split()[-1]}"))
        receiver.communicate()
    for name in ("in.json", "in.csv"):
        live += contents("recv", folder / name)
    # Which values are still null depends on the timing, so only the names count.
    yield from (fact for fact in live if " is " not in fact)

    (folder / "a.toml").write_text(EXPERIMENT)
    run(["sweep", "a.toml", "-o", "sweep"])
    for file in (folder / "sweep").glob("*.*"):
        yield f"sweep: {file.name}"
        yield from contents(f"sweep {file.name}", file)


def facts(rescu: Path) -> str:
    """All the facts, sorted."""
    with tempfile.TemporaryDirectory() as folder:
        found = {*flags(rescu, []), *outputs(rescu, Path(folder))}
    return "".join(f"{fact}\n" for fact in sorted(found))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rescu", type=Path, help="the command to describe")
    print(facts(parser.parse_args().rescu.resolve()), end="")
