"""The one place that meets Bokeh: its models as plain descriptions, for BokehJS to draw.

Bokeh's own models take 50 ms for each chart, to set up and check their properties. So a page is
written from sketches, and only `figure_of` makes models, which checks every name and value.
"""

from typing import TYPE_CHECKING, Any

from bokeh import __version__
from bokeh.core.property.vectorization import field as field
from bokeh.core.serialization import Deserializer, Serializable, Serializer
from bokeh.palettes import Oranges256 as Oranges256
from bokeh.resources import Resources
from bokeh.util.serialization import make_id

if TYPE_CHECKING:
    from bokeh.models import Plot as Plot


class Sketch(Serializable):
    """The name of one of Bokeh's models, and those of its properties that are not the default."""

    def __init__(self, model: str, /, **properties: Any) -> None:
        self._model = model
        vars(self).update(properties)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...

    def to_serializable(self, serializer: Serializer) -> dict[str, Any]:
        serializer.add_ref(self, {"id": (identity := make_id())})
        properties = {name: value for name, value in vars(self).items() if name != "_model"}
        attributes = serializer.encode_struct(**properties)
        return {"type": "object", "name": self._model, "id": identity, "attributes": attributes}


def embedded(plot: Sketch, element: str) -> dict[str, Any]:
    """What a page's script needs to draw the plot into the element with this id."""
    root, release = Serializer(deferred=False).encode(plot), {"version": __version__}
    document = {"title": "", "roots": [root], **release}
    return {"target_id": element, "root_id": root["id"], "doc": document, **release}


def figure_of(plot: Sketch) -> "Plot":
    """A new Bokeh figure."""
    import bokeh.plotting  # noqa: F401  (it registers the models, and is slow to import)

    return Deserializer().deserialize(Serializer(deferred=False).encode(plot))


def scripts() -> list[str]:
    return Resources("inline", components=["bokeh"], log_level="warn").js_raw
