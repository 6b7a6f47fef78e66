"""What a report is made of, and how it becomes one HTML file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from twolevel.report.sketch import Sketch, embedded, scripts


@dataclass(frozen=True)
class Chart:
    """`name` is its key in Python, and its element's id after `chart-`."""

    name: str
    title: str
    figure: Sketch
    caption: str = ""
    width: Literal["whole", "half", "third"] = "whole"


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and so do the last `remarks`; the rest, numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    remarks: int = 0
    totalled: bool = False


@dataclass(frozen=True)
class Section:
    """A string among the `parts` is a paragraph."""

    title: str
    parts: Sequence[Chart | Table | str]


def charts_of(sections: Iterable[Section]) -> list[Chart]:
    return [part for section in sections for part in section.parts if isinstance(part, Chart)]


def render(
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    template: str = "page.html",
    opening: Sequence[Chart] = (),
    **context: object,
) -> str:
    """`opening` has the charts that the template places itself."""
    environment = Environment(
        loader=PackageLoader("twolevel.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    environment.tests["table"] = lambda part: isinstance(part, Table)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # Bokeh needs the order
    charts = [*opening, *charts_of(sections)]
    return environment.get_template(template).render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        opening=opening,
        drawings=[embedded(chart.figure, f"chart-{chart.name}") for chart in charts],
        scripts=scripts(),
        release=version("twolevel"),
        **context,
    )
