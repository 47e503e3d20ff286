"""What all pictures share: their look, and how they are saved."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from pdg.analysis.files import replacing
from pdg.errors import InputError, choices

#: The palette of Okabe and Ito, which readers with any kind of colour vision can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#B8A800"]

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": "medium",
    "axes.formatter.limits": (-3, 4),
    "figure.titlesize": "medium",
    "font.size": 10,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "savefig.dpi": 200,
    "text.parse_math": True,
}


def check_target(path: Path, animated: bool = False) -> Path:
    """Refuse a file name that says no picture format."""
    kinds = [".png", ".pdf", ".svg", *[".gif"] * animated]
    if path.suffix.lower() not in kinds:
        raise InputError(f"cannot draw '{path.name}'. {choices(path.suffix, kinds)}")
    return path


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def panels(count: int, width: float, height: float, columns: int = 3, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes of about this size in inches, in at most `columns` columns."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = -(-count // columns)
    figure = Figure((width * columns, height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1, **options) for k in range(count)]


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, bbox_inches="tight")


def save_animation(figures: Iterable[Figure], path: Path) -> None:
    from PIL import Image

    images, boxes, crop = [], None, None
    for figure in figures:
        if boxes is None:  # the first frame's layout holds for all, so that nothing jitters
            figure.draw_without_rendering()
            boxes, crop = [axes.get_position(original=True) for axes in figure.axes], figure.get_tightbbox().padded(0.1)
        figure.set_layout_engine("none")
        for axes, box in zip(figure.axes, boxes):
            axes.set_position(box)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=90, bbox_inches=crop)
        images.append(Image.open(buffer).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE))
    duration = min(max(4000 // len(images), 40), 400)
    with replacing(path) as draft:
        images[0].save(draft, save_all=True, append_images=images[1:], duration=duration, loop=0)


def label_values(axes: Any, label: str) -> None:
    """A formula that is too long for the vertical axis goes above it."""
    if len(label) <= 22:
        axes.set_ylabel(literal(label))
    else:
        axes.set_title(literal(label), loc="left")


def literal(text: object) -> str:
    """A user's text, kept from being read as a formula or as a hidden label."""
    return str(text).replace("$", r"\$").replace("_", "\N{WORD JOINER}_", str(text).startswith("_"))
