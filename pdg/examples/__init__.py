"""The shipped cases. The first line of each says what it shows."""

import json
import re
from pathlib import Path

from pdg.errors import InputError, choices

FOLDER = Path(__file__).parent


def catalogue() -> dict[str, str]:
    """Each example's purpose, by its name."""
    return {path.stem: path.read_text("utf-8").splitlines()[0].lstrip("# ") for path in sorted(FOLDER.glob("*.yaml"))}


def text(name: str) -> str:
    """An example, with the paths of its data files made absolute so that it runs from anywhere."""
    stem = name.lower().removesuffix(".yaml").replace("-", "_")
    if stem not in catalogue():
        raise InputError(f"there is no example '{name}'. {choices(stem, catalogue())}")
    source = (FOLDER / f"{stem}.yaml").read_text("utf-8")
    return re.sub(
        r"(?<=\bfile: )\w+\.\w+", lambda match: json.dumps(str(FOLDER / match[0]), ensure_ascii=False), source
    )
