"""What a modeller declares about several futures that share one design."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real

from twolevel.errors import InputError
from twolevel.method.model.declaration import TwoStageModel, declaration, horizon_of
from twolevel.method.model.naming import pattern
from twolevel.method.risk import USUAL_TAIL, Risk, check_extent


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Several models that must share one design, while each has its own second stage.

    The objective is (1 - `risk_weight`) times the scenarios' mean, plus `risk_weight` times the
    mean of the worst `risk_tail` of the probability.

    Args:
        models: Each scenario's model, by its name. All declare the same design variables.
        weights: By name, and 1 for a scenario that is left out. They are divided by their sum.
    """

    models: Mapping[str, TwoStageModel]
    _: KW_ONLY
    weights: Mapping[str, float] | None = None
    risk_weight: float = 0.0
    risk_tail: float = USUAL_TAIL

    def __post_init__(self) -> None:
        names = list(self.models) if isinstance(self.models, Mapping) else []
        if not names or not all(isinstance(name, str) and name for name in names):
            raise InputError('Scenarios takes models by name, as in {"dry": model, "wet": model}')
        designs = set()
        for name, model in self.models.items():
            try:
                designs.add(frozenset(map(pattern, declaration(model).design)))
            except InputError as error:
                raise InputError(f"scenario '{name}': {error}") from None
            if len(designs) > 1:
                raise InputError(f"scenarios '{names[0]}' and '{name}' differ in their design")
        if not isinstance(weights := {} if self.weights is None else self.weights, Mapping):
            raise InputError('weights go by name, as in {"dry": 1, "wet": 3}')
        for name, weight in weights.items():
            if name not in names:
                raise InputError(f"weights has {name!r}, which is not one of the scenarios")
            _check_number(f"the weight of '{name}'", weight, 1e12)
        _check_number("risk_weight", self.risk_weight, 1)
        _check_number("risk_tail", self.risk_tail, 1)
        if not self.risk_tail or not any(weights.get(name, 1) for name in names):
            raise InputError("risk_tail, and the weight of some scenario, must be above 0")
        check_extent([len(horizon_of(model)) for model in self.models.values()], "periods")


def risk_of(declared: Scenarios) -> Risk:
    weights = [(declared.weights or {}).get(name, 1) for name in declared.models]
    return Risk.of(weights, declared.risk_weight, declared.risk_tail)


def _check_number(name: str, value: object, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} must be a number from 0 to {most:g}, not {value!r}")
