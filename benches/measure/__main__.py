"""Measures the manual's tables again, and writes them and its charts into the pages."""

import argparse
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import charts
import mpeg
import pages
import paper
import performance
import planning
import under_loss
from bench import CHECKOUT, Bench

# Each gives the text for the blocks of the pages that it fills, by their names. They run one after
# another, so that nothing disturbs those that take times.
MEASUREMENTS: dict[str, Callable[[Bench], dict[str, str]]] = {
    "charts": charts.draw,
    "speed": performance.speed,
    "bits": performance.bits,
    "ptdd": performance.ptdd,
    "planning": planning.measure,
    "armor": mpeg.measure,
    "paper": paper.measure,
    "under-loss": under_loss.measure,
}
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", CHECKOUT / "target")).absolute()


def absolute(text: str) -> Path:
    return Path(text).absolute()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 benches/measure", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"{', '.join(MEASUREMENTS)} (default: all)")
    add("--quick", action="store_true", help="try it on a few small pictures, and copies of pages")
    add("--programs", type=absolute, metavar="DIR", help="built programs (default: build them)")
    add(
        "--ffmpeg",
        action="append",
        metavar="PROGRAM",
        help="for speed and bits; of several, the fastest is timed and the first counts for bits",
    )
    add(
        "--cache",
        type=absolute,
        default=TARGET / "under-loss",
        metavar="DIR",
        help="where under-loss keeps the rival's encodings",
    )
    add(
        "--work",
        type=absolute,
        default=TARGET,
        metavar="DIR",
        help="raw results go to DIR/measure or DIR/measure-quick (default: Cargo's target folder)",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(MEASUREMENTS):
        parser.error(f"unknown name {min(unknown)}: choose from {', '.join(MEASUREMENTS)}")
    return arguments


def build() -> Path:
    packages = ["-p", "rescu-tools", "-p", "rescu-benches", "--bins"]
    subprocess.run(["cargo", "build", "--release", "--locked", *packages], cwd=CHECKOUT, check=True)
    return TARGET / "release"


def renew(folder: Path) -> Path:
    """A sweep would take up the runs of an older build, so nothing is kept."""
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    return folder


def main() -> int:
    arguments = parse_arguments()
    programs = arguments.programs or build()
    work = arguments.work / ("measure-quick" if arguments.quick else "measure")
    manual = pages.copy(CHECKOUT, renew(work / "pages")) if arguments.quick else CHECKOUT
    unfilled, failed = pages.names(manual), []
    for name in arguments.names or MEASUREMENTS:
        start = time.monotonic()
        bench = Bench(
            programs=programs,
            ffmpegs=[
                str(absolute(it)) if "/" in it else it for it in arguments.ffmpeg or ["ffmpeg"]
            ],
            cache=arguments.cache,
            folder=renew(work / name),
            images=manual / "docs/images",
            quick=arguments.quick,
        )
        try:
            for block, text in MEASUREMENTS[name](bench).items():
                pages.fill(manual, block, text)
                unfilled.discard(block)
        except (OSError, RuntimeError, LookupError) as error:
            print(f"{name} failed: {error!r}", file=sys.stderr)
            failed.append(name)
        else:
            print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)
    if failed:
        print(f"To do again: {' '.join(failed)}", file=sys.stderr)
        return 1
    if unfilled and not arguments.names:
        print(f"Nothing measures the blocks {', '.join(sorted(unfilled))}", file=sys.stderr)
        return 1
    print(f"The pages in {manual} are written. The raw results are in {work}")
    return 0


sys.exit(main())
