"""The look that all charts share. Each draws its series with few glyphs, which keeps it quick."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twolevel.report.sketch import Oranges256, Sketch, field
from twolevel.report.words import shortened

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, INK, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#1F2933", "#A7AFB8"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex", "plus", "star")
_MOST_TICKS = 13
_LEGEND_CHARACTERS = {"whole": 130, "half": 62}


@dataclass(frozen=True)
class Series:
    """`hollow` says which of its points to draw unfilled."""

    label: str
    colour: str
    x: ArrayLike
    y: ArrayLike
    marker: str = "circle"
    hollow: Sequence[bool] | bool = False


def canvas(
    x_label: str,
    y_label: str,
    height: int = 260,
    x_axis_type: str = "linear",
    y_axis_type: str = "linear",
    **options: Any,
) -> Sketch:
    """`options` are properties of Bokeh's `Plot`."""
    below, left = _axis(x_label, x_axis_type), _axis(y_label, y_axis_type)
    left.formatter = Sketch("NumeralTickFormatter", format="0,0.[000]")
    usual = {
        "x_range": Sketch("DataRange1d"),
        "y_range": Sketch("DataRange1d"),
        "toolbar": Sketch("Toolbar", tools=[]),
        "toolbar_location": None,
    }
    return Sketch(
        "Figure",
        height=height,
        sizing_mode="stretch_width",
        outline_line_color=None,
        x_scale=Sketch("LogScale" if x_axis_type == "log" else "LinearScale"),
        y_scale=Sketch("LogScale" if y_axis_type == "log" else "LinearScale"),
        below=[below],
        left=[left],
        center=[Sketch("Grid", axis=below, visible=False), Sketch("Grid", dimension=1, axis=left)],
        above=[],
        right=[],
        renderers=[],
        **usual | options,
    )


def _axis(label: str, scale: str) -> Sketch:
    return Sketch(
        f"{scale.title()}Axis",
        ticker=Sketch("BasicTicker" if scale == "linear" else f"{scale.title()}Ticker"),
        axis_label=_plain(shortened(label, 60)) if label else None,
        axis_label_text_font_style="normal",
        axis_label_text_font_size="12px",
        axis_line_color=GREY,
        major_tick_line_color=GREY,
        major_tick_in=0,
        minor_tick_line_color=None,
    )


def _plain(text: str) -> Sketch:
    """Bokeh would take a string between $$ for TeX."""
    return Sketch("PlainText", text=text)


def limits(start: float, end: float) -> Sketch:
    """For the option `x_range` or `y_range`."""
    return Sketch("Range1d", start=start, end=end)


def timeline(y_label: str, x: NDArray[np.float64], height: int, **options: Any) -> Sketch:
    """`x` is in milliseconds since 1970."""
    options |= {"x_axis_type": "datetime", "x_range": limits(x[0], x[-1])}
    plot = canvas("", y_label, height, min_border_left=70, min_border_right=35, **options)
    hours = dict.fromkeys(("hours", "hourmin", "minutes"), "%H:%M")
    plot.below[0].formatter = Sketch(
        "DatetimeTickFormatter", days="%a %d %b", months="%b %Y", years="%Y", **hours
    )
    return plot


def day_map(title: str, x: NDArray[np.float64], counts: NDArray[np.float64]) -> Sketch:
    """Small whole numbers, as (day, time of day), in a column for each day. NaN stays white."""
    most = max(round(np.nanmax(counts)), 1)
    shades = [Oranges256[at] for at in np.linspace(255, 0, min(most + 1, 256)).astype(int)]
    plot = _day_map(title, x, counts, palette=shades, low=-0.5, high=most + 0.5)
    name_ticks(plot.right[0], {count: str(count) for count in range(most + 1)}, most=8)
    return plot


def shaded_day_map(title: str, x: NDArray[np.float64], values: NDArray[np.float64]) -> Sketch:
    """The same for amounts from zero up."""
    most = float(np.nanmax(values)) or 1.0
    return _day_map(title, x, values, palette=Oranges256[::-1], low=0, high=most)


def _day_map(
    title: str, x: NDArray[np.float64], values: NDArray[np.float64], **colours: Any
) -> Sketch:
    tools = [Sketch("BoxZoomTool", dimensions="width"), Sketch("ResetTool")]
    bar = {"toolbar": Sketch("Toolbar", tools=tools, autohide=True, logo=None)}
    plot = timeline(
        "Hour of the day", x, 260, y_range=limits(0, 24), toolbar_location="right", **bar
    )
    return _shaded(plot, title, x[0], x[-1] - x[0], values, **colours)


def _shaded(
    plot: Sketch, title: str, x: float, width: float, values: NDArray[np.float64], **colours: Any
) -> Sketch:
    name_ticks(plot.left[0], {hour: f"{hour:02}:00" for hour in range(0, 25, 6)})
    mapper = Sketch("LinearColorMapper", nan_color="white", **colours)
    image = Sketch("Image", x=x, y=0, dw=width, dh=24, color_mapper=mapper)
    _draw(plot, {"image": [np.ascontiguousarray(values.T, dtype=np.float32)]}, image, named=False)
    look = {"title": title, "title_text_font_style": "normal", "width": 12}
    plot.right.append(Sketch("ColorBar", color_mapper=mapper, **look))
    return plot


def hour_map(title: str, names: Sequence[str], values: NDArray[np.float64]) -> Sketch:
    """Amounts from zero up, as (column, hour of the day), with a name for each column."""
    plot = canvas(
        "", "Hour of the day", x_range=limits(-0.5, len(names) - 0.5), y_range=limits(0, 24)
    )
    name_ticks(plot.below[0], dict(enumerate(names)))
    most = float(np.nanmax(values)) or 1.0
    return _shaded(
        plot, title, -0.5, len(names), values, palette=Oranges256[::-1], low=0, high=most
    )


def divider(plot: Sketch, x: float, name: str) -> None:
    """An upright line, with the name of what follows it."""
    plot.center += [
        Sketch("Span", location=x, dimension="height", line_color=GREY),
        Sketch("Label", text=name, text_font_size="11px", x=x, x_offset=4, y=3, y_units="screen"),
    ]


def legend(plot: Sketch, labels: Sequence[str], width: str = "half") -> None:
    """Make room above the plot. Call it before drawing."""
    lengths = [len(shortened(label)) + 7 for label in dict.fromkeys(labels)]
    room = _LEGEND_CHARACTERS[width]
    columns = len(lengths) if sum(lengths) <= room else room // max(lengths)
    box = Sketch(
        "Legend",
        items=[],
        orientation="horizontal",
        ncols=max(columns, 1),
        location="top_left",
        border_line_color=None,
        label_text_font_size="12px",
        margin=4,
        spacing=8,
        glyph_height=14,
        glyph_width=14,
        label_height=14,
        padding=0,
    )
    plot.above.append(box)
    plot.height += 22 * (math.ceil(len(lengths) / max(columns, 1)) - 1)


def name_ticks(axis: Sketch, names: Mapping[float, str], most: int = _MOST_TICKS) -> None:
    """Ticks at these places alone, thinned out if they are many."""
    places = list(names)[:: max(math.ceil(len(names) / most), 1)]
    axis.ticker = Sketch("FixedTicker", ticks=places)
    axis.major_label_overrides = {at: _plain(shortened(names[at], 22)) for at in places}


def whole_ticks(axis: Sketch) -> None:
    axis.ticker.min_interval = 1


def _log_ticks(axis: Sketch, values: ArrayLike) -> None:
    """Bokeh's own are evenly spaced in value unless they span several decades."""
    low, high = np.min(values), np.max(values)
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 5, 7)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    if high > 2 * low:
        axis.ticker = Sketch(
            "FixedTicker", ticks=[step * 10.0**at for at in decades for step in steps]
        )


def _points(series: Sequence[Series]) -> dict[str, Any]:
    counts = [np.size(one.x) for one in series]

    def each(values: list[Any]) -> list[Any]:
        spread = (np.broadcast_to(v, n).tolist() for v, n in zip(values, counts, strict=True))
        return [value for part in spread for value in part]

    colours, hollow = each([one.colour for one in series]), each([one.hollow for one in series])
    return {
        "x": np.concatenate([np.asarray(one.x, dtype=float) for one in series]),
        "y": np.concatenate([np.asarray(one.y, dtype=float) for one in series]),
        "label": each([shortened(one.label) for one in series]),
        "marker": each([one.marker for one in series]),
        "colour": colours,
        "fill": ["white" if empty else c for c, empty in zip(colours, hollow, strict=True)],
    }


def _draw(
    plot: Sketch, data: dict[str, Any], glyph: Sketch, named: bool, hover: bool = False
) -> None:
    renderer = Sketch(
        "GlyphRenderer", data_source=Sketch("ColumnDataSource", data=data), glyph=glyph
    )
    plot.renderers.append(renderer)
    if named:
        plot.above[0].items.append(Sketch("LegendItem", label=field("label"), renderers=[renderer]))
    if hover:
        tips = "@label: @y{0,0.[00]}"
        plot.toolbar.tools.append(Sketch("HoverTool", renderers=[renderer], tooltips=tips))


def bars(plot: Sketch, series: Sequence[Series], named: bool = True) -> None:
    """At whole values of x. Those that the legend has `named` stand side by side."""
    data, width = _points(series), 0.8 / (len(series) if named else 1)
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * width * named
    data["x"] += np.repeat(shifts, [np.size(one.x) for one in series])
    glyph = Sketch(
        "VBar",
        x=field("x"),
        width=width,
        top=field("y"),
        fill_color=field("colour"),
        line_color=None,
    )
    _draw(plot, data, glyph, named, hover=True)


def dots(plot: Sketch, series: Sequence[Series], named: bool = True) -> None:
    glyph = Sketch(
        "Scatter",
        x=field("x"),
        y=field("y"),
        marker=field("marker"),
        fill_color=field("fill"),
        line_color=field("colour"),
        size=8,
    )
    _draw(plot, _points(series), glyph, named, hover=True)


def _outlines(series: Sequence[Series]) -> dict[str, Any]:
    return {
        "xs": [np.asarray(one.x, dtype=float) for one in series],
        "ys": [np.asarray(one.y, dtype=float) for one in series],
        "label": [shortened(one.label) for one in series],
        "colour": [one.colour for one in series],
    }


def lines(plot: Sketch, series: Sequence[Series], named: bool = True, width: float = 2) -> None:
    glyph = Sketch(
        "MultiLine", xs=field("xs"), ys=field("ys"), line_color=field("colour"), line_width=width
    )
    _draw(plot, _outlines(series), glyph, named)


def areas(plot: Sketch, outlines: Sequence[Series]) -> None:
    glyph = Sketch(
        "Patches", xs=field("xs"), ys=field("ys"), fill_color=field("colour"), line_color=None
    )
    _draw(plot, _outlines(outlines), glyph, named=True)


def ranges(
    plot: Sketch,
    x: Sequence[float],
    lows: Sequence[float],
    highs: Sequence[float],
    colours: Sequence[str],
) -> None:
    """Upright strokes, behind the points."""
    ends = {"x0": field("at"), "x1": field("at"), "y0": field("low"), "y1": field("high")}
    data = {"at": list(x), "low": list(lows), "high": list(highs), "colour": list(colours)}
    _draw(plot, data, Sketch("Segment", line_color=field("colour"), **ends), named=False)
    plot.renderers[-1].level = "underlay"


def trends(
    x_label: str,
    y_label: str,
    series: Sequence[Series],
    joined: bool = True,
    room: str = "half",
    **options: Any,
) -> Sketch:
    """Marked points, joined by lines, with a legend if there are several series."""
    plot = canvas(x_label, y_label, **{"height": 280, **options})
    if len(series) > 1:
        legend(plot, [one.label for one in series], room)
    if joined:
        lines(plot, series, named=False, width=1.5)
    dots(plot, series, named=len(series) > 1)
    for key, axis in (("x", plot.below[0]), ("y", plot.left[0])):
        if options.get(f"{key}_axis_type") == "log":
            _log_ticks(axis, _points(series)[key])
    return plot


def ranking(
    x_label: str, names: Sequence[str], values: Sequence[float], colours: Sequence[str]
) -> Sketch:
    """A level bar for each name, from the top down."""
    places = [-float(at) for at in range(len(names))]
    plot = canvas(x_label, "", 60 + 24 * len(names), y_range=limits(places[-1] - 0.6, 0.6))
    plot.min_border_right = 35
    plot.below[0].formatter = Sketch("NumeralTickFormatter", format="0,0.[00]")
    plot.center[0].visible, plot.center[1].visible = True, False
    plot.left[0].ticker = Sketch("FixedTicker", ticks=places)
    plot.left[0].major_label_overrides = dict(zip(places, map(_plain, names), strict=True))
    plot.left[0].major_label_text_font_size = "13px"
    look = {"height": 0.7, "fill_color": field("colour"), "line_color": None}
    data = {"x": places, "y": list(values), "label": list(names), "colour": list(colours)}
    _draw(plot, data, Sketch("HBar", y=field("x"), right=field("y"), **look), False, hover=True)
    return plot
