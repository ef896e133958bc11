"""What all plots share. Nothing here touches pyplot's state unless the caller gives no axes."""

import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

_PAIRS = [to_hex(colour) for colour in mpl.colormaps["tab20"].colors]  # type: ignore[attr-defined]
COLOURS = _PAIRS[::2] + _PAIRS[1::2]
EARLY, LATE, WINDOW = "#1f6fb5", "#c62828", "#cfe8cf"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def legend(owner: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    """A legend that shows labels as typed: no mathematics, and none hidden by an underscore."""
    made = owner.legend(handles, ["."] * len(labels), frameon=False, **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def image(figure: Figure, kind: str) -> bytes:
    """The figure as "png" or "svg", the same bytes every time."""
    buffer = io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "pssop"}
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if kind == "svg" else None
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # SVG leaves glyphs to the viewer
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()


def shorten(name: str, length: int = 32) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"
