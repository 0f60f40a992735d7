"""The models, by name."""

from matchbench.algorithms.core import own_model
from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.part import InstanceKeys
from matchbench.algorithms.core.protocol import Algorithm, Model
from matchbench.algorithms.kidney.keys import PoolKeys
from matchbench.algorithms.models.adapter import Adapter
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


def model_of(algorithm: object, label: str) -> Model:
    """An algorithm's model. For a user's model, that is the very class that the algorithm names."""
    model = getattr(algorithm, "model", None) if isinstance(algorithm, Algorithm) else None
    if isinstance(model, type) and issubclass(model, own_model.Model):
        is_registered = isinstance(MODELS.get(getattr(model, "name", "")), Adapter)
        require(is_registered, f"{label}: its model is not registered; put @mb.register above class {model.__name__}")
        return Adapter(model)
    require(
        isinstance(model, str) and model in MODELS and not isinstance(MODELS[model], Adapter),
        f"{label} must subclass the base of a model's algorithms, such as PlanAlgorithm or CommitAlgorithm; "
        "or subclass Algorithm, and set model to the class of your own model",
    )
    return MODELS[str(model)]


def groups_of_keys() -> list[type[InstanceKeys]]:
    """The `instance.*` keys of a kidney pool, which several models take, and then each model's own."""
    return [PoolKeys, *(model.instance_keys for model in MODELS.values())]


register(FewQueries())
register(Commit())
register(Evolving())
register(Online())
register(MarketModel())
