"""Who takes part in a comparison: the algorithms that were given, and the built-in ones of their model."""

import dataclasses
import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

from matchbench.harness.comparing.suites import distinct
from matchbench.harness.config import signatures
from matchbench.harness.config.entries import Spec
from matchbench.harness.config.phrasing import as_python
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import NamedAlgorithm, parameter_columns
from matchbench.harness.statistics.naming import side, varying


class Entrant(NamedTuple):
    """An algorithm that takes part in a comparison, and so a line of the leaderboard."""

    name: str
    entry: NamedAlgorithm
    is_given: bool = False
    """Whether the command names it. Otherwise it is a built-in rival."""
    dial: str | None = None
    """The parameter that sets a rival's number of queries, such as `rounds`."""
    initial_values: tuple[int, ...] = ()
    """The values of that parameter that are always run. Others are added to match a given algorithm's queries."""

    def with_dial(self, value: int) -> NamedAlgorithm:
        algorithm: Any = self.entry.algorithm
        return dataclasses.replace(self.entry, algorithm=dataclasses.replace(algorithm, **{str(self.dial): value}))


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return as_python(value) if isinstance(value, list) or inspect.isfunction(value) else str(value)


def _with_keys(name: str, keys: dict[str, Any]) -> str:
    return " ".join([name, *(f"{key}={_shown(value)}" for key, value in keys.items())])


def _changed_keys(entrant: Entrant, catalogue: Catalogue) -> set[str]:
    """The parameters, other than the dial, in which a given built-in algorithm differs from the rival of its name."""
    if entrant.entry.label not in catalogue.built_in("algorithm") or not entrant.entry.code.is_ours:
        return set()
    defaults = catalogue.entry("algorithm", entrant.entry.label)
    changed = {key for key, value in entrant.entry.parameters.items() if defaults.get(key) != value}
    return changed - {catalogue.about("algorithm", entrant.entry.label).get("dial")}


def given_entrants(specs: Sequence[Spec], builder: GridBuilder) -> list[Entrant]:
    """An entrant for each grid point of each spec, named with just enough parameters to tell it from the others."""
    catalogue = builder.resolver.catalogue
    entrants = [Entrant(entry.label, entry, is_given=True) for spec in specs for entry in builder.algorithms(spec)]
    swept = varying(side("algorithm", x.name, parameter_columns(None, x.entry)) for x in entrants)
    labels = []
    for entrant in entrants:
        keys = _changed_keys(entrant, catalogue) | {key.removeprefix("algorithm.") for key in swept[entrant.name]}
        label = _with_keys(entrant.name, {key: x for key, x in entrant.entry.parameters.items() if key in keys})
        is_taken = not entrant.entry.code.is_ours and label in catalogue.built_in("algorithm")
        labels.append(f"{label} (yours)" if is_taken else label)
    return [entrant._replace(name=name) for entrant, name in zip(entrants, distinct(labels), strict=True)]


def rival_entrants(model: str, weighted: bool, builder: GridBuilder) -> list[Entrant]:
    """Each built-in algorithm of the model, at the settings under `as_rival` in its file, or else at its defaults."""
    catalogue = builder.resolver.catalogue
    entrants = []
    for name in catalogue.built_in("algorithm"):
        about = catalogue.about("algorithm", name)
        if about["model"] != model:
            continue
        dial = about.get("dial")
        variants = about.get("as_rival", [{}]) + (about.get("as_rival_with_weights", []) if weighted else [])
        for place, variant in enumerate(variants):
            keys = {key: value for key, value in variant.items() if key != dial}
            (entry,) = builder.algorithms({"name": name} | keys)
            initial_values = tuple(signatures.axes(variant)[dial]) if dial else ()
            label = _with_keys(name, keys) if place else name
            entrants.append(Entrant(label, entry, dial=dial, initial_values=initial_values))
    return entrants
