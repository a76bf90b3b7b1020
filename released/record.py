#!/usr/bin/env python3
"""Records the checkout's interface under released/, for .ci/released to hold later code to.

Run it once, on the commit that is released: released/record.py 0.2
"""

import argparse
import hashlib
import shutil
import subprocess
import tempfile
import tomllib
from pathlib import Path

import c_program
import command
import rust_program

ROOT = Path(__file__).resolve().parent.parent

MANIFEST = """\
[package]
name = "rescu-released"
edition = "2024"
publish = false

[workspace]

[lib]
path = "interface.rs"

# As in the main workspace, so that the two share their dependencies' builds.
[profile.dev]
opt-level = 1
debug = false

[features]
{features}
[dependencies]
rescu = {{ path = "../../../rescu" }}
{dependencies}"""


def record_rust(folder: Path) -> None:
    """Writes a crate that uses everything in `rescu`, with each feature and with none."""
    manifest = tomllib.loads((ROOT / "rescu/Cargo.toml").read_text())
    features = [name for name in manifest["features"] if name != "default"]
    program, foreign = rust_program.write(ROOT, features)
    # A crate whose types appear in the interface is part of it, at its present version.
    needs = {name: manifest["dependencies"][name] for name in sorted(foreign)}
    versions = {name: n if isinstance(n, str) else n["version"] for name, n in needs.items()}
    folder.mkdir(parents=True)
    (folder / "interface.rs").write_text(program)
    (folder / "Cargo.toml").write_text(
        MANIFEST.format(
            features="".join(f'{name} = ["rescu/{name}"]\n' for name in features),
            dependencies="".join(f'{name} = "{v}"\n' for name, v in versions.items()),
        )
    )


def record_c(folder: Path) -> None:
    """Keeps the header, the examples and what they give, and writes a program on the header."""
    for part in ("include", "examples"):
        shutil.copytree(ROOT / "capi" / part, folder / part)
    (folder / "interface.c").write_text(c_program.write((folder / "include/rescu.h").read_text()))

    build = ["cargo", "build", "--locked", "-p", "rescu-capi", "--target-dir", "target"]
    subprocess.run(build, cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:

        def run(name: str, given: bytes = b"") -> bytes:
            source, program = folder / f"examples/{name}.c", Path(scratch, name)
            libraries = [str(ROOT / "target/debug/librescu.a"), "-lpthread", "-ldl", "-lm"]
            cc = ["cc", f"-I{folder}/include", str(source), *libraries, "-o", str(program)]
            subprocess.run(cc, check=True)
            return subprocess.check_output([program], input=given)

        stream = run("encode")
        digest = hashlib.sha256(run("decode", stream)).hexdigest()
        (folder / "encoded.rescu").write_bytes(stream)
        (folder / "decoded.sha256").write_text(f"{digest}  -\n")
        (folder / "session.txt").write_bytes(run("session"))


def record_command(file: Path) -> None:
    """Lists the command's flags, and the fields and columns that it writes."""
    build = ["cargo", "build", "--locked", "-p", "rescu-tools", "--target-dir", "target"]
    subprocess.run(build, cwd=ROOT, check=True)
    file.write_text(command.facts(ROOT / "target/debug/rescu"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="the new folder's name, such as 0.2")
    folder = ROOT / "released" / parser.parse_args().version
    if folder.exists():
        parser.error(f"{folder} exists, and a release's record must not change")
    with tempfile.TemporaryDirectory() as scratch:
        record_rust(Path(scratch, "record/rust"))
        record_c(Path(scratch, "record/c"))
        record_command(ROOT / f"released/commands/{folder.name}.txt")
        shutil.move(Path(scratch, "record"), folder)


if __name__ == "__main__":
    main()
