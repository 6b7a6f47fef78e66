"""The master over the scenarios. Each is one block of it, however many months it has."""

import numpy as np

from twolevel.method.budget import Budget
from twolevel.method.design.master import Master
from twolevel.method.scenarios.first_stage import FirstStage


class RiskMaster(Master):
    """CVaR is as Rockafellar and Uryasev write it: a threshold, and each cost's excess."""

    def __init__(self, first: FirstStage, budget: Budget) -> None:
        self._risk = risk = first.risk
        weights = ((1 - risk.weight) * risk.probabilities).tolist()
        super().__init__(first.problem, np.full(len(weights), -np.inf), budget, weights)

    def _write_own_rows(self) -> None:
        super()._write_own_rows()
        risk, builder = self._risk, self._builder
        if not risk.weight:
            return
        threshold = builder.column("threshold", risk.weight, -np.inf, np.inf, False)
        for number, probability in enumerate(risk.probabilities.tolist()):
            price = risk.weight * probability / risk.tail
            excess = builder.column(("excess", number), price, 0, np.inf, False)
            builder.at_least(
                0, [(excess, 1), (threshold, 1), (builder.number["block", number], -1)]
            )
