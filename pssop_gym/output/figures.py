"""What all plots share. Nothing here touches pyplot's state unless the caller gives no axes."""

import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

_PAIRS = [to_hex(colour) for colour in mpl.colormaps["tab20"].colors]  # type: ignore[attr-defined]
_DARK, _LIGHT = _PAIRS[::2], _PAIRS[1::2]
COLOURS = _DARK + _LIGHT
# In a plan, one colour means one thing: red is late, grey is closed, and any other is a job.
INK, LATE, CLOSED = "#1d2329", "#c62828", "#d9d9d9"
_REDS_AND_GREYS = _PAIRS[6:8] + _PAIRS[14:16]
_JOB_COLOURS = [tint for tint in _LIGHT + _DARK if tint not in _REDS_AND_GREYS]


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def job_colours(count: int) -> list[str]:
    """Return a colour for each job. If there are too many to tell apart, all get the same one."""
    return _JOB_COLOURS[:count] if count <= len(_JOB_COLOURS) else _JOB_COLOURS[:1] * count


def is_dark(tint: str) -> bool:
    """Return whether a colour is so dark that text on it has to be white."""
    red, green, blue = to_rgb(tint)
    return 0.3 * red + 0.59 * green + 0.11 * blue < 0.52


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def legend(owner: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    """Add a legend that shows labels as typed: no mathematics, and none hidden by an underscore."""
    made = owner.legend(handles, ["."] * len(labels), frameon=False, **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def image(figure: Figure, kind: str) -> bytes:
    """Return the figure as a "png" or "svg" file, with the same bytes every time."""
    buffer = io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "pssop"}
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type")) if kind == "svg" else None
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # SVG leaves glyphs to the viewer
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()


def shorten(name: str, length: int = 32) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"
