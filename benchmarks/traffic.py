"""What a ten-year solve sends through the scheduler, and how much of its work is serial."""

import time
from typing import Any
from unittest.mock import patch

import numpy as np
from distributed import get_task_stream
from distributed.comm import tcp

import flows
from benchmarks.measure import table
from flows.cluster.connection import connect
from twolevel import load_study


def traffic() -> str:
    """The scheduler shares this process with the client, so the bytes of both are counted."""
    received, unpack = [], tcp.from_frames

    def counted(frames: Any, *args: Any, **keywords: Any) -> Any:
        received.append(sum(memoryview(frame).nbytes for frame in frames))
        return unpack(frames, *args, **keywords)

    study = load_study("hospital", {"site.years": 10})
    counting = patch.object(tcp, "from_frames", counted)
    with connect() as client, get_task_stream(client) as stream, counting:
        began = time.monotonic()
        flows.solve(study, client, gap=0.01)
        seconds = time.monotonic() - began
    spans = sorted(
        (span["start"], span["stop"])
        for task in stream.data
        for span in task["startstops"]
        if span["action"] == "compute" and not str(task["key"][0]).startswith("experiment")
    )
    starts, stops = np.array(spans).T
    reached = np.maximum.accumulate(np.append(starts[0], stops))
    in_jobs = float((stops - starts).sum())
    serial = seconds - float((reached[1:] - np.maximum(starts, reached[:-1])).clip(min=0).sum())
    return table(
        [
            "MB through the scheduler",
            "Seconds in jobs",
            "Seconds with no job running",
            "Serial share",
        ],
        [
            f"{sum(received) / 1e6:.0f}",
            f"{in_jobs:.1f}",
            f"{serial:.1f}",
            f"{serial / (serial + in_jobs):.0%}",
        ],
    )
