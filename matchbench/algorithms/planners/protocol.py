"""All that the harness knows of planners."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.budgets import tests_at
from matchbench.algorithms.planners.driver import Problem, places_of
from matchbench.algorithms.planners.known_tests import Chosen, NextRound

Facts = dict[str, Any]
"""Values by the names of their columns."""


class Bound(NamedTuple):
    """What no plan within a budget can exceed. It `is_attained` if the planner's own plan is known to reach it.

    `optimum` is the exact E[OPT], if the graph was small enough to solve.
    """

    value: float
    optimum: float | None = None
    is_attained: bool = False


class Structure(NamedTuple):
    """One swap, cycle or chain, with its edges in order."""

    kind: str
    edges: list[int]


class Ordered(NamedTuple):
    """The new `tests` of a programme, the most of them that one vertex has, and the exchange that they are for.

    `chosen` has that exchange's edges, and `values` its value by each of the programme's criteria.
    """

    tests: list[int]
    budget: int
    chosen: list[int]
    values: list[float]


class Planner(ABC):
    """Plans the tests of one instance. Those that have `passed` already are free, and count against no budget.

    `budget` limits the new tests at each vertex, and `total` those in all. A planner travels to the workers, and
    what `new_tests`, `bound`, `ordered_by` and `outlook` return is stored as JSON.
    """

    unit: ClassVar[str]
    """What an unweighted plan's value counts."""
    shows_best_case: ClassVar[bool] = False
    """Whether to show the exchange that the plan gives if every test passes."""
    shows_who_loses: ClassVar[bool] = False
    """Whether `pair_rows` needs the outlook of testing everything."""
    caution: ClassVar[str | None] = None
    programme: ClassVar[type[Algorithm] | None] = None
    """The algorithm that stands for a programme's own rules, if there is one."""

    def __init__(self, instance: Instance, passed: Sequence[int] | Array = ()) -> None:
        self.instance = instance
        self.passed = np.array(passed, np.int64)

    # The plan.

    def check(self) -> None:  # noqa: B027
        """Raise `InputError` if the instance is too large to plan."""

    @abstractmethod
    def _useful(self) -> Array:
        """The edges whose test can be of any use, in the order in which the search is to number them."""

    @abstractmethod
    def _solve(self, problem: Problem, effort: float, seed: int) -> Array:
        """The new tests, for a problem whose budget does not allow them all."""

    def new_tests(self, budget: int, total: int | None, effort: float, seed: int) -> list[int]:
        """The edges to test, in increasing order."""
        useful = self._useful()
        new = useful[~np.isin(useful, self.passed)]
        most_at_a_vertex = int(tests_at(self.instance, new).max(initial=0))
        budget = min(budget, most_at_a_vertex)
        total = min(total or len(new), len(new))
        if budget == most_at_a_vertex and total == len(new):
            return np.sort(new).tolist()
        problem = Problem(self.instance.subgraph(useful), places_of(self.passed, useful), budget, total)
        return np.sort(useful[self._solve(problem, effort, seed)]).tolist()

    def takes_long(self, budget: int, effort: float) -> bool:
        """Whether `new_tests` is likely to take ten seconds or more, if that can be told."""
        return False

    @abstractmethod
    def bound(self, budget: int, total: int | None) -> Bound: ...

    # Scoring it.

    def as_algorithm(self, tests: Sequence[int], parameters: Facts) -> Algorithm:
        """An algorithm that makes these tests. `parameters` are those of the `budgeted` that chose them."""
        return Chosen(**parameters, _tests=tuple(tests))

    def in_next_round(self, algorithm: Any, code_version: str) -> Algorithm:
        """A non-adaptive algorithm that also has the use of the tests that have passed."""
        return NextRound(algorithm, tuple(self.passed.tolist()), code_version)

    @abstractmethod
    def rivals(self, budget: int, total: int | None) -> list[Facts]:
        """The names and parameters of the algorithms to set the plan beside."""

    @abstractmethod
    def replications(self, algorithm: Any, asked: int | None) -> int:
        """How many replications to score an algorithm on. A costly rival gets fewer than were asked for."""

    def check_quick_match_run(self) -> None:  # noqa: B027
        """Raise `InputError` if the `programme` would take too long to be run unasked."""

    def ordered_by(self, programme: Any) -> Ordered:
        """What the settled algorithm `programme` would order in this round."""
        raise NotImplementedError

    def as_solved(self, programme: Any, ordered: Ordered) -> Algorithm:
        """The `programme` with its match run made, so that each worker need not make it again."""
        raise NotImplementedError

    @property
    def without_patient_weights(self) -> "Planner | None":
        """The planner for the same pool with no patient favoured, or None if none is."""
        return None

    # Showing it.

    @abstractmethod
    def best_exchange(self, edges: Array) -> Array:
        """A best exchange among these possible edges, if all exist."""

    @abstractmethod
    def structures_of(self, exchange: Array) -> list[Structure]: ...

    @property
    def donors(self) -> Sequence[str] | None:
        """The donor whom each edge's test is about, if the input names them."""
        return None

    def drawing_facts(self, tests: list[int]) -> list[Facts]:
        """For each of a plan's tests, what a drawing needs beyond its ends."""
        return [{} for _ in tests]

    def background(self) -> list[int]:
        """The edges to draw faintly behind a plan."""
        return []

    @abstractmethod
    def outlook(self, tested: list[int], seed: int) -> Any:
        """What each pair can expect if these edges are tested. This is the costly half of `pair_rows`."""

    @abstractmethod
    def pair_rows(self, tests: list[int], outlook: Any, if_all_tested: Any) -> dict[int, Facts]:
        """A row for each pair worth listing, by its vertex, from a plan's new tests and its `outlook`."""

    def group_rows(self, outlook: Any) -> list[Facts]:
        """A row for each group of patients, such as a blood group, if the instance has patients."""
        return []

    def transplants_in(self, outlook: Any) -> list[int]:
        """Those of each sample, for a planner that has patients' weights."""
        raise NotImplementedError
