"""The programs, clips and scratch folder that a measurement works with."""

import csv
import json
import os
import platform
import re
import subprocess
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

CHECKOUT = Path(__file__).resolve().parents[2]
CIF_CLIPS = ["container", "news", "paris", "foreman", "coastguard"]
QUICK_PICTURES = 12

Row = dict[str, str]
Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Bench:
    programs: Path
    ffmpegs: list[str]
    cache: Path
    # Every program runs in this folder, which starts empty.
    folder: Path
    images: Path
    quick: bool

    def run(self, program: str | Path, options: str, *more: str | Path) -> str:
        """What a program prints. `options` are split at spaces, and `more` are not."""
        command = [str(it) for it in (program, *options.split(), *more)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)}: {done.stderr.strip()[-2000:]}")
        return done.stdout

    def rescu(self, options: str, *more: str | Path) -> str:
        return self.run(self.programs / "rescu", options, *more)

    def json(self, options: str) -> Any:
        return json.loads(self.rescu(f"{options} --json -"))

    def pictures(self, count: int) -> int:
        return QUICK_PICTURES if self.quick else count

    def clip(self, name: str, pictures: int = 300) -> str:
        """Makes NAME.y4m from a clip in $RESCU_DATA, and gives that name."""
        if "RESCU_DATA" not in os.environ:
            raise RuntimeError("set RESCU_DATA to the folder that holds clips/ and hd/")
        data = Path(os.environ["RESCU_DATA"]).absolute()
        source = data / (f"clips/{name}_cif.mp4" if name in CIF_CLIPS else f"hd/{name}_720p.mp4")
        size = "--format qcif" if self.quick else ""
        options = f"--codec h263 {size} --frames {self.pictures(pictures)} -o {name}.y4m"
        self.rescu(f"convert {options}", source)
        return f"{name}.y4m"

    def sweep(self, name: str) -> list[Row]:
        """The summary of experiments/NAME.toml, whose clips must have been made."""
        text = (CHECKOUT / f"experiments/{name}.toml").read_text()
        if self.quick:
            text = re.sub(r"(?m)^frames = .*", f"frames = {QUICK_PICTURES}", text)
            text = re.sub(r"(?m)^seeds = .*", "seeds = 2", text)
        (self.folder / f"{name}.toml").write_text(text)
        self.rescu(f"sweep {name}.toml -o {name}")
        with (self.folder / name / "summary.csv").open(newline="") as summary:
            return list(csv.DictReader(summary))

    def ffmpeg_version(self, program: str) -> str:
        version = self.run(program, "-version").split()[2]
        return version.removeprefix("n").split("-")[0]


def on_all_cores(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, jobs))


def processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.machine()
