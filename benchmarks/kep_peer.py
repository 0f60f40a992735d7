"""kep_solver as a peer: pools from its generator, and its match run by the UK's rules."""

import itertools
import random
from pathlib import Path

import numpy as np
from kep_solver import model
from kep_solver.fileio import read_file
from kep_solver.programme import Programme
from kep_solver.published_generators import uk_nhs_generator2022

import matchbench as mb

_BANDS = (0, 0.2, 0.8, 0.95, 1.01)


def write_pool(path: Path, pairs: int, altruists: int, seed: int, has_scores: bool = False) -> Path:
    """Its generator draws no ages, so they are added."""
    state = random.getstate()
    random.seed(seed)
    score = (lambda donor, patient: random.randint(1, 60)) if has_scores else (lambda donor, patient: 1.0)
    # Some of its formats need ids that are numbers.
    ids = map(str, itertools.count())
    naming = {f"{kind}_id_function": lambda _: next(ids) for kind in ("donor", "recipient", "ndd")}
    pool = uk_nhs_generator2022().draw(pairs, altruists, weightFn=score, **naming)
    for donor in pool.allDonors():
        donor.age = random.randint(18, 75)
    random.setstate(state)
    pool.writeFileJsonv2(str(path), compressed=False)
    return path


def uk_values(path: Path) -> list[float]:
    """Its chains of 3 count the altruist. Its variant 2 of back-arcs is the one that the UK's programme uses."""
    criteria = [model.EffectiveTwoWay(), model.TransplantCount(), model.ThreeWay(), model.BackArcs(), model.UKScore()]
    rules = Programme(
        criteria, maxCycleLength=3, maxChainLength=3, description="", build_alt_embed=2, full_details=False
    )
    solution, _ = rules.solve_single(read_file(str(path)))
    return solution.values


def our_uk_values(path: Path) -> list[float]:
    return list(mb.match_run(path, "uk", max_chain=2, weighted=True).attrs["values"].values())


def traits_of(pool: mb.Instance) -> dict[str, float]:
    """What two generators should agree in."""
    rules = pool.exchange
    is_patient = ~rules.altruist
    patients = int(is_patient.sum())
    traits = {
        "density": pool.m / len(rules.donors.pair) / patients,
        "donors for each patient": (len(rules.donors.pair) - rules.altruist.sum()) / patients,
        "optimum": len(mb.maximum_matching(pool)),
    }
    for group in ("O", "A", "B", "AB"):
        traits[f"blood group {group}"] = (rules.patients.blood_group[is_patient] == group).mean()
    in_bands, _ = np.histogram(rules.patients.cpra[is_patient], _BANDS)
    for low, count in zip(_BANDS, in_bands, strict=False):
        traits[f"cPRA from {low:.0%}"] = count / patients
    return traits


def compared_traits(folder: Path, pools: int, pairs: int, altruists: int) -> list[tuple[str, float, float, float]]:
    """Each trait's name, its mean in kep_solver's pools and in ours, and the standard error of their difference."""
    theirs = []
    ours = []
    for seed in range(pools):
        theirs.append(
            traits_of(mb.load_instance(write_pool(folder / "pool.json", pairs, altruists, seed), max_chain=2))
        )
        ours.append(traits_of(mb.load_instance("uk", n=pairs, altruists=altruists, max_chain=2, seed=seed)))
    rows = []
    for name in ours[0]:
        first, second = (np.array([traits[name] for traits in side]) for side in (theirs, ours))
        error = np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / pools)
        rows.append((name, first.mean(), second.mean(), error))
    return rows
