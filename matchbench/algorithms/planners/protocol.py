"""The interface between the harness and the planners."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.few_queries.budgets import tests_at
from matchbench.algorithms.planners.driver import Problem, indices_among
from matchbench.algorithms.planners.known_tests import Chosen, NextRound

Facts = dict[str, Any]
"""Values by column name."""


class Bound(NamedTuple):
    """An upper bound on the expected value of every plan within a budget."""

    value: float
    """The upper bound."""
    optimum: float | None = None
    """The exact E[OPT], if the graph was small enough to solve."""
    is_attained: bool = False
    """Whether the planner's own plan is known to reach the bound."""


class Structure(NamedTuple):
    """One swap, cycle or chain, with its edges in order."""

    kind: str
    edges: list[int]


class Ordered(NamedTuple):
    """The tests that a kidney exchange programme's own rules would order in this round."""

    tests: list[int]
    """The edges of the new tests."""
    budget: int
    """The largest number of new tests at one vertex."""
    chosen: list[int]
    """The edges of the exchange that the programme has chosen, and that the tests are for."""
    values: list[float]
    """That exchange's value by each of the programme's criteria."""


class Planner(ABC):
    """Plans the tests of one instance. Tests that have `passed` already are free, and count against no budget.

    `budget` limits the new tests at each vertex, and `total` those in all. A planner is sent to the workers, and
    what `new_tests`, `bound`, `ordered_by` and `outlook` return is stored as JSON.
    """

    unit: ClassVar[str]
    """The name of what the value of an unweighted plan counts, such as "transplants"."""
    shows_best_case: ClassVar[bool] = False
    """Whether to show the exchange that the plan gives if every test passes."""
    shows_who_loses: ClassVar[bool] = False
    """Whether `pair_rows` needs the outlook of testing everything."""
    caution: ClassVar[str | None] = None
    """A warning that is shown with the results, if any."""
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
        """The edges whose test can add value, in the order in which the search numbers them."""

    @abstractmethod
    def _solve(self, problem: Problem, effort: float, seed: int) -> Array:
        """Choose the new tests, for a problem whose budget does not allow testing every useful edge."""

    def new_tests(self, budget: int, total: int | None, effort: float, seed: int) -> list[int]:
        """The edges to test, in increasing order."""
        useful = self._useful()
        new = useful[~np.isin(useful, self.passed)]
        max_degree = int(tests_at(self.instance, new).max(initial=0))
        budget = min(budget, max_degree)
        total = min(total or len(new), len(new))
        if budget == max_degree and total == len(new):
            return np.sort(new).tolist()
        problem = Problem(self.instance.subgraph(useful), indices_among(self.passed, useful), budget, total)
        return np.sort(useful[self._solve(problem, effort, seed)]).tolist()

    def takes_long(self, budget: int, effort: float) -> bool:
        """Whether `new_tests` is likely to take ten seconds or more, if the planner can predict that."""
        return False

    @abstractmethod
    def bound(self, budget: int, total: int | None) -> Bound: ...

    # Scoring the plan.

    def as_algorithm(self, tests: Sequence[int], parameters: Facts) -> Algorithm:
        """An algorithm that makes these tests. `parameters` are those of the `budgeted` that chose them."""
        return Chosen(**parameters, _tests=tuple(tests))

    def in_next_round(self, algorithm: Any, code_version: str) -> Algorithm:
        """Wrap a non-adaptive algorithm so that it can also use the tests that have passed."""
        return NextRound(algorithm, tuple(self.passed.tolist()), code_version)

    @abstractmethod
    def rivals(self, budget: int, total: int | None) -> list[Facts]:
        """The names and parameters of the algorithms that the plan is compared with."""

    @abstractmethod
    def replications(self, algorithm: Any, asked: int | None) -> int:
        """How many replications to score an algorithm on. A costly rival gets fewer than were asked for."""

    def check_quick_match_run(self) -> None:  # noqa: B027
        """Raise `InputError` if the `programme` is too slow to run unless the user asks for it."""

    def ordered_by(self, programme: Any) -> Ordered:
        """The tests that the algorithm `programme`, after `settle`, would order in this round."""
        raise NotImplementedError

    def as_solved(self, programme: Any, ordered: Ordered) -> Algorithm:
        """The `programme` with the result of its match run stored, so that each worker need not solve it again."""
        raise NotImplementedError

    @property
    def without_patient_weights(self) -> "Planner | None":
        """The planner for the same pool without patients' weights, or None if the pool has no such weights."""
        return None

    # Showing the plan.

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
        """Estimate what each pair can expect if these edges are tested. This is the costly input of `pair_rows`."""

    @abstractmethod
    def pair_rows(self, tests: list[int], outlook: Any, if_all_tested: Any) -> dict[int, Facts]:
        """A row for each pair worth listing, by its vertex, from a plan's new tests and its `outlook`."""

    def group_rows(self, outlook: Any) -> list[Facts]:
        """A row for each group of patients, such as a blood group, if the instance has patients."""
        return []

    def transplants_in(self, outlook: Any) -> list[int]:
        """The number of transplants in each sample of an `outlook`. It is needed only if patients have weights."""
        raise NotImplementedError
