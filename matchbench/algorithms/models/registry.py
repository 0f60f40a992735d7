"""The models, by name."""

from matchbench.algorithms.core.protocol import Model
from matchbench.algorithms.models.commit.model import Commit
from matchbench.algorithms.models.evolving.model import Evolving
from matchbench.algorithms.models.few_queries.model import FewQueries
from matchbench.algorithms.models.online.model import Online

MODELS: dict[str, Model] = {}


def register(model: Model) -> None:
    """Algorithms name their model in `model`. It travels to the workers with them, so only the driver need know it."""
    MODELS[model.name] = model


register(FewQueries())
register(Commit())
register(Evolving())
register(Online())
