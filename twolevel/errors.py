"""The failures a user can act on. Each carries the command line's exit status."""

from collections.abc import Iterator
from contextlib import contextmanager


class TwoLevelError(Exception):
    """Base of every error whose message is written for the user."""

    exit_status = 1


class InputError(TwoLevelError):
    """A file, key, flag or model declaration is wrong or ambiguous."""

    exit_status = 2


class InfeasibleError(TwoLevelError):
    """No design that the limits allow can meet the demand.

    For a model of one's own, `rows` names those that cannot be met, with their periods.
    """

    exit_status = 3
    rows: tuple[str, ...] = ()


class NoPlanError(TwoLevelError):
    """No plan was found: time ran out, or the profiles allow none.

    `bound` is the proven bound, if there is one. `rows` names those that the last attempt at a
    plan could not meet, with their periods.
    """

    exit_status = 4
    bound: float | None = None
    rows: tuple[str, ...] = ()


class OutOfMemoryError(NoPlanError):
    """Memory ran out, and there is no plan to give.

    The method itself raises Python's `MemoryError`, which no step takes for a failed heuristic.
    """

    REASON = "memory ran out: use more memory, fewer workers, a shorter horizon or longer steps"

    def __init__(self, message: str = REASON) -> None:
        super().__init__(message)


@contextmanager
def naming(scenario: str) -> Iterator[None]:
    try:
        yield
    except TwoLevelError as error:
        raise named(error, scenario) from None
    except Exception as error:
        error.add_note(f"It was raised in the scenario '{scenario}'.")
        raise


def named(error: TwoLevelError, scenario: str) -> TwoLevelError:
    error.args = (f"scenario '{scenario}': {error}",)
    return error
