"""Save a running solve's checkpoint so that each save writes little more than what is new."""

from dataclasses import replace
from functools import partial
from typing import Any

from flows.store.groups import Part, Receipt, Store
from flows.store.items import Checkpoint, checkpoint_files, findings_files
from twolevel.method.journal import Findings
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import Floats

#: Once the head has this many cuts, actions and steps, they are sealed into a part.
_FULL = 256

_Lists = tuple[tuple[Any, ...], ...]


class Instalments:
    """The plan is a part, and so is each full run of the lists that grow. The head has the rest."""

    def __init__(self, store: Store, key: str, problem: Problem, label: str) -> None:
        self._store, self._key, self._problem, self._label = store, key, problem, label
        self._receipt = Receipt()
        self._x: Floats | None = None
        self._plan: list[Part] = []
        self._runs: list[Part] = []
        self._sealed = _lists(Findings())

    def save(self, findings: Findings) -> None:
        if findings.x is not self._x:
            self._x, self._plan = findings.x, [self._part(Findings(x=findings.x))]
        rest = self._unsealed(_lists(findings))
        if sum(map(len, rest)) >= _FULL:
            self._runs.append(self._part(_with_lists(Findings(), rest)))
            self._sealed, rest = _lists(findings), _lists(Findings())
        head = Checkpoint(_with_lists(replace(findings, x=None), rest), finished=False)
        files, parts = checkpoint_files(self._problem, head, self._label), self._plan + self._runs
        self._receipt = self._store.put_head("checkpoints", self._key, files, parts, self._receipt)

    def _unsealed(self, lists: _Lists) -> _Lists:
        """If a list has lost an item that was sealed, all begin again."""
        if any(new[: len(old)] != old for new, old in zip(lists, self._sealed, strict=True)):
            self._runs, self._sealed = [], _lists(Findings())
        return tuple(new[len(old) :] for new, old in zip(lists, self._sealed, strict=True))

    def _part(self, findings: Findings) -> Part:
        return Part(partial(findings_files, self._problem, findings))


def _lists(findings: Findings) -> _Lists:
    return findings.proof.cuts, findings.actions, findings.history


def _with_lists(findings: Findings, lists: _Lists) -> Findings:
    cuts, actions, history = lists
    proof = replace(findings.proof, cuts=cuts)
    return replace(findings, proof=proof, actions=actions, history=history)
