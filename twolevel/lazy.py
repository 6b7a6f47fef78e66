"""Names that are imported on first use, so that commands and workers start quickly."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def exporter(package: str, names_by_module: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """A package's `__getattr__`."""

    def find(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find


class Module:
    """Stands for a module, and imports it when one of its names is first used."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self._name), name)
