"""Where the scenarios live, and how they are asked. By default: all in this process."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from twolevel.errors import naming
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.scenario import Recipe, Scenario
from twolevel.method.settings import Settings

#: One call of a scenario's method. A scenario that gets None sits the round out.
Request = Callable[[Scenario], Any]
Round = Sequence[Request | None]


class Crew(ABC):
    def __init__(self, names: Sequence[str], settings: Settings) -> None:
        self.names, self.settings = tuple(names), settings
        #: A round that goes ahead of the next one. Setting it takes no time, so it cannot be late.
        self.pending: Round | None = None

    def ask(self, requests: Round, runtime: Runtime) -> list[Any]:
        return list(self.answers(requests, runtime))

    def answers(self, requests: Round, runtime: Runtime, passing: bool = False) -> Iterator[Any]:
        """In order, and one at a time. A `passing` request changes nothing in its scenario."""
        if (pending := self.pending) is not None:
            list(self._answers(pending, runtime, False))
            self.pending = None
        return self._answers(requests, runtime, passing)

    @abstractmethod
    def _answers(self, requests: Round, runtime: Runtime, passing: bool) -> Iterator[Any]: ...


class LocalCrew(Crew):
    """The scenarios take turns, and their jobs go wherever the runtime sends them."""

    def __init__(self, recipes: Mapping[str, Recipe], settings: Settings) -> None:
        super().__init__(list(recipes), settings)
        self._scenarios = [Scenario(recipe, settings, Runtime()) for recipe in recipes.values()]

    def _answers(self, requests: Round, runtime: Runtime, passing: bool) -> Iterator[Any]:
        for name, scenario, request in zip(self.names, self._scenarios, requests, strict=True):
            scenario.runtime = runtime
            with naming(name):
                answer = request and request(scenario)
            yield answer
