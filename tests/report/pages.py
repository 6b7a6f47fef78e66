"""Reading a report without a browser."""

import html
import re

import numpy as np

HOSTILE = ("</script><img src=x onerror=alert(1)>", '$$\\frac{1}{0}$$ <!--<script> "@x"')
HEADER = "status,design.a,cost,gap,nodes,simplex_iterations,seconds,reason,folder"


def text_of(page):
    """What a reader sees, without the charts."""
    body = page[page.index("<main>") : page.index("</main>")]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def drawn(figure, x="xs", y="ys"):
    """Each outline or point of a figure, as (label, x, y)."""
    sources = (renderer.data_source.data for renderer in figure.renderers)
    return [
        (label, np.asarray(xs), np.asarray(ys))
        for data in sources
        if x in data
        for label, xs, ys in zip(data["label"], data[x], data[y], strict=True)
    ]


def points(figure):
    """The y values of each series of bars or marks."""
    found = {}
    for label, _, y in drawn(figure, "x", "y"):
        found.setdefault(label, []).append(float(y))
    return found
