"""The models, by name."""

from matchbench.algorithms.core.part import InstanceKeys
from matchbench.algorithms.core.protocol import Model
from matchbench.algorithms.kidney.keys import PoolKeys
from matchbench.algorithms.models.commit.model import Commit
from matchbench.algorithms.models.evolving.model import Evolving
from matchbench.algorithms.models.few_queries.model import FewQueries
from matchbench.algorithms.models.market.model import MarketModel
from matchbench.algorithms.models.online.model import Online

MODELS: dict[str, Model] = {}


def register(model: Model) -> None:
    """Make a model known by its name, which its algorithms give as their `model`.

    A model travels to the workers with its algorithms, so only the driver need know it.
    """
    MODELS[model.name] = model


def groups_of_keys() -> list[type[InstanceKeys]]:
    """The `instance.*` keys of a kidney pool, which several models take, and then each model's own."""
    return [PoolKeys, *(model.instance_keys for model in MODELS.values())]


register(FewQueries())
register(Commit())
register(Evolving())
register(Online())
register(MarketModel())
