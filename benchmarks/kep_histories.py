"""kep_solver's dynamic simulation as a peer: histories from its generator, and the exchanges that it carries out."""

import itertools
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from kep_solver import model
from kep_solver.generation import DynamicGenerator
from kep_solver.programme import DynamicSimulation, Programme
from kep_solver.published_generators import uk_nhs_generator2022

MONTHS = 24
PAIRS_A_MONTH = 235 / MONTHS
LEAVING = 0.03
"""The chance of leaving in a month."""
FAILING = 0.2


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Its generators draw from Python's and NumPy's shared streams."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def draw_history(seed: int, months: int = MONTHS, altruists_a_month: float = 0.0, falling_ill: float = 0.0) -> Any:
    """Each score is a real number of its own, so that every match run has one optimum. Donors are given ages."""
    with _seeded(seed):
        pairs = np.random.poisson(PAIRS_A_MONTH, months).tolist()
        altruists = np.random.poisson(altruists_a_month, months).tolist()
        ids = map(str, itertools.count())
        naming = {f"{kind}_id_function": lambda _: next(ids) for kind in ("donor", "recipient", "ndd")}
        pool = uk_nhs_generator2022().draw(
            sum(pairs), sum(altruists), weightFn=lambda donor, patient: random.uniform(1, 100), **naming
        )
        for donor in pool.allDonors():
            donor.age = random.randint(18, 75)
        generator = DynamicGenerator(
            recipient_arrival_function=lambda periods: pairs,
            recipient_attrition_function=lambda patient: LEAVING,
            recipient_temporary_departure_function=lambda patient, months_away: falling_ill,
            recipient_positive_crossmatch_function=lambda patient, donor: random.random() < FAILING,
            ndd_arrival_function=lambda periods: altruists,
            ndd_attrition_function=lambda donor: LEAVING,
            ndd_temporary_departure_function=lambda donor, months_away: 0.0,
        )
        history = generator.generate(months, pool)
    # Its simulation lets someone who is away in their last month come back for the month of their departure.
    for name, away in history.recipient_temporary_departures.items():
        away[:] = [month for month in away if month < history.recipient_departures[name] - 1]
    return history


class _Score(model.Objective):
    """The sum of a cycle's scores."""

    def __init__(self) -> None:
        pass

    def value(self, graph: Any, exchange: Any) -> float:
        return sum(donor.getTransplantTo(patient).weight for donor, patient in exchange.transplantPairs())

    def describe(self) -> str:
        return "score"

    @property
    def sense(self) -> Any:
        return model.Sense.MAX


_CRITERIA = {
    "score": [_Score],
    "transplants": [model.TransplantCount],
    "transplants,score": [model.TransplantCount, _Score],
    "uk": [model.EffectiveTwoWay, model.TransplantCount, model.ThreeWay, model.BackArcs, model.UKScore],
}


def simulate(history: Any, objective: str, recourse: str, every: int = 3, months: int = MONTHS) -> dict[int, list[Any]]:
    """The exchanges that it carries out in each month, with cycles of up to 3 and no chains."""
    criteria = [criterion() for criterion in _CRITERIA[objective]]
    embedded = 2 if objective == "uk" else 0
    rules = Programme(criteria, 3, 0, "", build_alt_embed=embedded, full_details=False)
    simulation = DynamicSimulation(
        programme_factory=lambda month, pool, is_recourse: rules,
        periods=months,
        dynamic_instance=history,
        match_run_function=lambda month, pool: month % every == 0,
        scheduler=lambda exchange: 0,
        recourse=recourse.capitalize(),
    )
    return simulation.run()[1]


def transplants_of(exchanges: dict[int, list[Any]]) -> set[tuple[float, str, str]]:
    """The month, the donor and the patient of each transplant."""
    return {
        (float(month), donor.id, patient.id)
        for month, of_month in exchanges.items()
        for exchange in of_month
        for donor, patient in exchange.transplantPairs()
    }
