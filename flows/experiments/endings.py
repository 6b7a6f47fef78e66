"""The notes that say why a run ended before its method did. A sweep goes by them."""

from collections.abc import Sequence

from twolevel.errors import NoPlanError, OutOfMemoryError

WORKERS_DIED = "the workers that ran it kept dying: are they short of memory?"
OUT_OF_MEMORY = OutOfMemoryError.REASON
CUT_SHORT = (
    "The gap is proven, but the run was stopped before its search ended, so a cheaper plan may "
    "yet be found. With the same store, it goes on when it is run again."
)


def ended_early(why: str) -> str:
    return f"The run ended early, as {why}" + ("" if why.endswith("?") else ".")


def no_plan(why: str) -> NoPlanError:
    kind = OutOfMemoryError if why == OUT_OF_MEMORY else NoPlanError
    return kind(f"there is no plan, as {why}")


def mishap_in(notes: Sequence[str]) -> str | None:
    """Why the run ended early, if it was for want of memory or of workers."""
    return next((why for why in (OUT_OF_MEMORY, WORKERS_DIED) if ended_early(why) in notes), None)
