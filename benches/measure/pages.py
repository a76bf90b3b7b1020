"""The blocks of the manual that hold measured figures, and the Markdown in them."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

BLOCK = re.compile(r"^(<!-- measured: (\S+) -->\n).*?^(<!-- end -->)$", re.DOTALL | re.MULTILINE)


def all_pages(root: Path) -> list[Path]:
    return [root / "README.md", *sorted(root.glob("docs/**/*.md"))]


def copy(root: Path, to: Path) -> Path:
    shutil.copy(root / "README.md", to)
    shutil.copytree(root / "docs", to / "docs")
    return to


def names(root: Path) -> set[str]:
    return {block[2] for page in all_pages(root) for block in BLOCK.finditer(page.read_text())}


def fill(root: Path, name: str, text: str) -> None:
    for page in all_pages(root):
        old = page.read_text()
        for block in BLOCK.finditer(old):
            if block[2] == name:
                page.write_text(f"{old[: block.end(1)]}{text}\n{old[block.start(3) :]}")
                return
    raise LookupError(f"no page has the block <!-- measured: {name} -->")


def table(titles: list[str], rows: Iterable[list[str]]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in (titles, *rows))
    return "\n".join([head, "|---" * len(titles) + "|", *body])


def read_table(text: str) -> list[dict[str, str]]:
    """The rows of the one table that a program of benches/ has printed."""
    lines = [line[1:-1].split("|") for line in text.splitlines() if line.startswith("| ")]
    titles, *rows = ([cell.strip() for cell in line] for line in lines)
    return [dict(zip(titles, row, strict=True)) for row in rows]


def signed(value: float, places: int = 1) -> str:
    text = f"{value:+.{places}f}"
    return text[1:] if float(text) == 0 else text.replace("-", "−")


def span(values: Iterable[float], places: int = 1) -> str:
    ordered = sorted(values)
    return f"{ordered[0]:z.{places}f} to {ordered[-1]:z.{places}f}".replace("-", "−")
