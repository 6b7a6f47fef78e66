"""The choices that steer a solve."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

Method = Literal["refined", "coarse", "semi-coarse", "full"]
Rule = Literal["priced", "local", "paper", "paper-sampled"]
USUAL_AIM = 0.001
COARSE_METHODS = ("coarse", "semi-coarse")


class Settings(BaseModel):
    """Each is a keyword of `solve`, a flag of `twolevel solve` and a key of a sweep's settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Method = Field("refined", description="How to solve.")
    gap: float = Field(0.01, ge=0, lt=1, description="The relative gap to stop at: 0.01 is 1%.")
    aim: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="A tighter gap to go on towards, for a counted amount of work. Default: 0.001 "
        "if no gap is given.",
    )
    time_limit: float | None = Field(
        None, gt=0, description="Seconds after which to stop with the best plan so far."
    )
    seed: int = Field(0, ge=0, lt=2**32, description="The seed of the k-means clustering.")
    profiles: Rule = Field(
        "local",
        description="The rule that selects profiles. Default: priced for the coarse methods, "
        "and local for the start of refined.",
    )
    windows: int = Field(
        36, ge=0, description="How many typical days get a window; 0 for every day."
    )
    window_days: int = Field(2, ge=1, description="The length of a window.")
    exact_windows: bool = Field(False, description="Solve each window as a MILP, not by rounding.")
    warm_start: bool = Field(True, description="Run the LP phase of the cut loop.")
    dive: bool = Field(True, description="After the LP phase, try a dive before branch and bound.")
    coarse_start: bool = Field(True, description="Start refinement from the coarse design.")
    width: int = Field(
        1, ge=1, le=64, description="How many designs a step of refinement may try at once."
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_that_depend(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        aim = {} if "gap" in given else {"aim": USUAL_AIM}
        rule = {"profiles": "priced"} if given.get("method") in COARSE_METHODS else {}
        return {**aim, **rule, **given}

    @property
    def is_local(self) -> bool:
        """Pricing adds to the local profiles."""
        return self.profiles in ("local", "priced")
