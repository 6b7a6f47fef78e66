"""Pools and checkpoints, as the arrays of a store's groups."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from flows.store.groups import Store, parts_of
from flows.store.zarr_files import Labelled, decode, encode
from twolevel.method.design.cuts import Box, Cut, Proof, Trial
from twolevel.method.journal import Findings
from twolevel.method.model.problem import Problem
from twolevel.method.pool import Pool
from twolevel.method.settings import Settings
from twolevel.method.solver.program import Floats

#: The findings that are plain values, and are kept as JSON.
_ACCOUNT: dict[str, TypeAdapter[Any]] = {
    name: TypeAdapter(kind)
    for name, kind in get_type_hints(Findings).items()
    if name not in ("x", "cost", "bound", "proof", "unmet")
}


def write_pool(store: Store, key: str, pool: Pool, label: str) -> None:
    arrays: Labelled = {
        "family": ("family", np.array(pool.families, dtype=str)),
        "day": ("snapshot", pool.days),
        "design": ("snapshot design_variable", pool.designs),
        "profiles": ("snapshot family period", pool.values),
    }
    if len(pool.binding):
        arrays = {**arrays, "binding": ("binding_row", pool.binding)}
    proven = {"bound": float(pool.bound)} if np.isfinite(pool.bound) else {}
    store.put("pools", key, encode(arrays, {"label": label, **proven}))


def read_pool(store: Store, key: str) -> Pool | None:
    if (files := store.get("pools", key)) is None:
        return None
    arrays, attributes = decode(files)
    families, bound = tuple(arrays["family"].tolist()), attributes.get("bound", -np.inf)
    binding = arrays.get("binding", np.zeros(0, dtype=np.intp))
    return Pool(families, arrays["day"], arrays["design"], arrays["profiles"], bound, binding)


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """`finished` says that the method ran to its end, and has nothing to add."""

    findings: Findings
    finished: bool


def checkpoint_key(problem: Problem, settings: Settings) -> str:
    aims = settings.aim is not None and settings.method == "refined"
    is_wide = settings.width > 1 and settings.method == "refined"
    # Releases that lacked a setting must find their checkpoints where it makes no difference.
    idle = {"time_limit": True, "aim": not aims, "width": not is_wide}
    recipe = settings.model_dump_json(exclude={name for name in idle if idle[name]})
    # Release 0.2 cut such a model into other blocks, for which alone its stored cuts hold.
    recipe += " parted" * problem.parts_long_rows
    return hashlib.sha256(f"{problem.digest} {recipe}".encode()).hexdigest()[:32]


def write_checkpoint(
    store: Store, key: str, problem: Problem, checkpoint: Checkpoint, label: str
) -> None:
    """As one group. `Instalments` is for a solve that goes on."""
    store.put("checkpoints", key, checkpoint_files(problem, checkpoint, label), checkpoint.finished)


def checkpoint_files(problem: Problem, checkpoint: Checkpoint, label: str) -> dict[str, bytes]:
    return findings_files(problem, checkpoint.findings, label=label, finished=checkpoint.finished)


def findings_files(problem: Problem, findings: Findings, **attributes: Any) -> dict[str, bytes]:
    arrays = {**_proof_arrays(findings.proof, len(problem.design))}
    if findings.x is not None:
        arrays |= _plan_arrays(problem, findings.x)
    account = {name: kind.dump_python(getattr(findings, name)) for name, kind in _ACCOUNT.items()}
    bound = float(findings.bound) if np.isfinite(findings.bound) else None
    return encode(arrays, {**attributes, "bound": bound, "record": json.dumps(account)})


def read_checkpoint(store: Store, key: str, problem: Problem) -> Checkpoint | None:
    if (files := store.get("checkpoints", key)) is None:
        return None
    groups = [decode(own) for own in parts_of(files)]
    parts = [_findings(problem, *group) for group in groups]
    head, planned = parts[-1], min(parts, key=lambda part: part.cost)
    findings = replace(
        head,
        x=planned.x,
        cost=planned.cost,
        proof=replace(head.proof, cuts=tuple(cut for part in parts for cut in part.proof.cuts)),
        actions=tuple(action for part in parts for action in part.actions),
        history=tuple(step for part in parts for step in part.history),
    )
    return Checkpoint(findings, groups[-1][1]["finished"])


def _findings(problem: Problem, arrays: dict[str, Any], attributes: Mapping[str, Any]) -> Findings:
    x, account = _plan(problem, arrays), json.loads(attributes["record"])
    return Findings(
        x=x,
        cost=np.inf if x is None else problem.program.objective(x),
        bound=-np.inf if attributes["bound"] is None else attributes["bound"],
        proof=_proof(arrays),
        **{name: _ACCOUNT[name].validate_python(account[name]) for name in account},
    )


def _within_days(problem: Problem) -> np.ndarray:
    """Which places of a (day, period) table are in the horizon: a day may be short."""
    lengths = np.diff(problem.day_edges)
    return np.arange(lengths.max()) < lengths[:, None]


def _plan_arrays(problem: Problem, x: Floats) -> Labelled:
    within = _within_days(problem)
    profiles = np.full((len(problem.families), *within.shape), np.nan)
    profiles[:, within] = problem.by_period(x)
    names = {
        "family": [family.label for family in problem.families],
        "design_variable": problem.design,
        "loose_variable": problem.loose,
    }
    return {
        **{axis: (axis, np.array([*map(str, of)], dtype=str)) for axis, of in names.items()},
        "profiles": ("day family period", profiles.transpose(1, 0, 2)),
        "design": ("design_variable", x[problem.design_columns]),
        "loose": ("loose_variable", x[problem.first_loose :]),
    }


def _plan(problem: Problem, arrays: dict[str, Any]) -> Floats | None:
    if "profiles" not in arrays:
        return None
    series = arrays["profiles"].transpose(1, 0, 2)[:, _within_days(problem)]
    return np.concatenate([arrays["design"], series.ravel(), arrays["loose"]])


def _proof_arrays(proof: Proof, designs: int) -> Labelled:
    cuts, trials = proof.cuts, proof.trials
    if not cuts and not trials:
        return {}

    def table(rows: Sequence[Any], *shape: int, kind: type = float) -> np.ndarray:
        return np.array(rows, dtype=kind).reshape(len(rows), *shape)

    blocks = [(cut.blocks.start, cut.blocks.stop) for cut in cuts]
    nowhere = np.full((2, designs), np.nan)
    boxes = [nowhere if cut.box is None else (cut.box.lower, cut.box.upper) for cut in cuts]
    kinks = [nowhere if cut.kink is None else (cut.kink, cut.centre) for cut in cuts]
    return {
        "cut_blocks": ("cut side", table(blocks, 2, kind=int)),
        "cut_constant": ("cut", table([cut.constant for cut in cuts])),
        "cut_slope": ("cut design_variable", table([cut.slope for cut in cuts], designs)),
        "cut_box": ("cut side design_variable", table(boxes, 2, designs)),
        "cut_has_box": ("cut", table([cut.box is not None for cut in cuts], kind=bool)),
        "cut_gain": ("cut", table([cut.gain for cut in cuts])),
        "cut_case": (
            "cut",
            table([-1 if c.disjunct is None else c.disjunct for c in cuts], kind=int),
        ),
        "cut_kink": ("cut side design_variable", table(kinks, 2, designs)),
        "cut_terms": ("cut", table([len(cut.columns) for cut in cuts], kind=int)),
        "term_column": ("term", np.concatenate([table([], kind=int), *(c.columns for c in cuts)])),
        "term_price": ("term", np.concatenate([table([]), *(cut.multipliers for cut in cuts)])),
        "trial_design": ("trial design_variable", table([t.design for t in trials], designs)),
        "trial_range": ("trial side", table([(t.bound, t.cost) for t in trials], 2)),
    }


def _proof(arrays: dict[str, Any]) -> Proof:
    if "cut_blocks" not in arrays:
        return Proof()
    edges = np.append(0, np.cumsum(arrays["cut_terms"]))
    cases = arrays.get("cut_case", np.full(len(edges), -1)).tolist()
    kinks = arrays.get("cut_kink", np.full_like(arrays["cut_box"], np.nan))
    cuts = (
        Cut(
            blocks=range(*blocks),
            constant=float(arrays["cut_constant"][at]),
            slope=arrays["cut_slope"][at],
            columns=arrays["term_column"][edges[at] : edges[at + 1]],
            multipliers=arrays["term_price"][edges[at] : edges[at + 1]],
            box=Box(*arrays["cut_box"][at]) if arrays["cut_has_box"][at] else None,
            gain=float(arrays["cut_gain"][at]),
            disjunct=None if cases[at] < 0 else cases[at],
            kink=None if np.isnan(kinks[at]).all() else kinks[at][0],
            centre=None if np.isnan(kinks[at]).all() else kinks[at][1],
        )
        for at, blocks in enumerate(arrays["cut_blocks"].tolist())
    )
    trials = zip(arrays["trial_design"].tolist(), arrays["trial_range"].tolist(), strict=True)
    return Proof(tuple(cuts), tuple(Trial(tuple(design), *costs) for design, costs in trials))
