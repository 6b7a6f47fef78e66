"""The extensive form: every scenario's full model side by side, as one program for HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twolevel.method.model.problem import Problem
from twolevel.method.scenarios.first_stage import FirstStage
from twolevel.method.solver.program import Floats, Program


@dataclass(frozen=True, eq=False)
class Extensive:
    """Its columns are the design, then each scenario's others, then those of CVaR."""

    problem: Problem
    #: For each scenario, the matrix that picks its point from one of the extensive form.
    picks: tuple[sparse.csr_array, ...]

    @classmethod
    def of(cls, first: FirstStage, programs: Sequence[Program]) -> "Extensive":
        design, risk = first.problem.design_program, first.risk
        owns = [
            np.arange(len(frame.places), len(program.cost))
            for frame, program in zip(first.frames, programs, strict=True)
        ]
        starts = np.cumsum([len(design.cost), *map(len, owns)])
        picks = tuple(
            sparse.csr_array(
                (
                    np.append(frame.scale, np.ones(len(own))),
                    np.append(frame.places, start + np.arange(len(own))),
                    np.arange(len(frame.places) + len(own) + 1),
                ),
                (len(frame.places) + len(own), starts[-1]),
            )
            for frame, own, start in zip(first.frames, owns, starts, strict=False)
        )
        parts = list(zip(programs, picks, owns, strict=True))

        def of_columns(name: str) -> Floats:
            rest = (getattr(program, name)[own] for program, _, own in parts)
            return np.concatenate([getattr(design, name), *rest])

        costs = sparse.vstack([sparse.csr_array(p.cost[None]) @ pick for p, pick, _ in parts])
        costs = sparse.diags_array(first.costs(np.ones(len(parts)))) @ costs
        offsets = first.costs([program.offset for program in programs])
        means = (1 - risk.weight) * risk.probabilities
        whole = Program(
            means @ costs,
            of_columns("lower"),
            of_columns("upper"),
            of_columns("integer") > 0,
            sparse.vstack([program.matrix @ pick for program, pick, _ in parts], format="csr"),
            np.concatenate([program.row_lower for program in programs]),
            np.concatenate([program.row_upper for program in programs]),
            float(means @ offsets),
        )
        if risk.weight:
            whole = _with_tail(whole, first, sparse.csr_array(costs), offsets)
        # The scenarios name their own faults, as a study does.
        return cls(replace(first.problem, program=whole, fallback=None, is_study=True), picks)

    def parts(self, x: Floats) -> list[Floats]:
        return [pick @ x[: pick.shape[1]] for pick in self.picks]


def _with_tail(
    whole: Program, first: FirstStage, costs: sparse.csr_array, offsets: Floats
) -> Program:
    """A threshold, and each scenario's excess over it. They count in a unit that suits HiGHS."""
    risk, count = first.risk, len(offsets)
    unit = max(np.abs(costs.data).max(initial=0) / 1000, 1)
    prices = risk.weight * unit * np.append(1, risk.probabilities / risk.tail)
    whole = whole.plus_columns(
        sparse.csr_array((len(whole.row_lower), count + 1)),
        *(prices, np.append(-np.inf, np.zeros(count)), np.full(count + 1, np.inf)),
    )
    rows = -costs / unit, sparse.csr_array(np.ones((count, 1))), sparse.eye_array(count)
    return whole.plus_rows(
        sparse.hstack(rows, format="csr"), offsets / unit, np.full(count, np.inf)
    )
