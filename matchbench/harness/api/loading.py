"""Load one instance, to inspect it or to pass it to another call."""

from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.api.arguments import instance_specs, keywords
from matchbench.harness.api.keywords import UNSET, OneInstance
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder


def _has_own_weights(instance: Instance) -> bool:
    """Whether it has weights other than those that come from the patients' weights in a pool."""
    score = None if instance.exchange is None else instance.exchange.score
    return instance.weighted if score is None else bool((score != 1).any())


def load_instance(
    instance: OneInstance,
    *,
    p_edge: float | None = UNSET,
    p_vertex: float | None = UNSET,
    weighted: bool = UNSET,
    **options: Any,
) -> Instance:
    """Read or generate one instance.

    Parameters
    ----------
    instance, p_edge, p_vertex, weighted
        As for `run`, but an `Instance` keeps its weights unless `weighted` is false.
    options
        Any other key of the instance, such as a generator's `n`. Here `seed` is the instance's.

    Returns
    -------
    The `Instance`. Its `notes` say what was assumed or left out.

    Examples
    --------
    >>> mb.load_instance("complete", n=5, p_edge=0.5)
    <Instance: 5 vertices, 10 edges>
    """
    keys = keywords(locals(), "instance")
    if isinstance(instance, Instance) and _has_own_weights(instance):
        keys.setdefault("weighted", True)
    catalogue = Catalogue()
    specs = instance_specs(instance, keys, catalogue)
    built = [source for spec in specs for source in GridBuilder(catalogue).instances.build(spec | keys)]
    require(len(built) == 1, f"these arguments describe {len(built)} instances, not one")
    return built[0].instance
