"""List or clear the pools and checkpoints that a store holds."""

import argparse
from datetime import datetime
from typing import TYPE_CHECKING

from flows.terminal.console import answer, say

if TYPE_CHECKING:
    from flows.store.groups import Entry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["list", "clear"], help="What to do.")
    parser.add_argument("url", metavar="URL", help="The store's folder, or its fsspec URL.")


def run(args: argparse.Namespace) -> int:
    from flows.store.groups import Store

    store = Store.at(args.url)
    if args.action == "clear":
        say(f"Removed {store.clear()} pools and checkpoints from {store}")
        return 0
    entries = store.entries()
    for entry in entries:
        answer(_line(entry))
    answer(f"{len(entries)} pools and checkpoints in {store}")
    return 0


def _line(entry: "Entry") -> str:
    written = datetime.fromtimestamp(int(entry.name.split("-")[1]) / 1e9)
    start = f"{entry.kind.removesuffix('s'):<12}{entry.key}  {written:%Y-%m-%d %H:%M}"
    if (known := entry.attributes) is None:
        return f"{start}  half-written, and ignored"
    state = "" if known.get("finished", True) else " (unfinished)"
    return f"{start}  {known['bytes'] / 1e3:8,.0f} kB  {known['label']}{state}"
