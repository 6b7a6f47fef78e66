"""The failures a user can act on. Each carries the command line's exit status."""


class TwoLevelError(Exception):
    """Base of every error whose message is written for the user."""

    exit_status = 1


class InputError(TwoLevelError):
    """A file, key, flag or model declaration is wrong or ambiguous."""

    exit_status = 2


class InfeasibleError(TwoLevelError):
    """No design that the limits allow can meet the demand."""

    exit_status = 3


class NoPlanError(TwoLevelError):
    """No plan was found: time ran out, or the profiles allow none."""

    exit_status = 4
