"""The models, by name."""

from matchbench.algorithms.commit.model import Commit
from matchbench.algorithms.evolving.model import Evolving
from matchbench.algorithms.few_queries.model import FewQueries
from matchbench.algorithms.online.model import Online
from matchbench.algorithms.protocol import Model

MODELS: dict[str, Model] = {}


def register(model: Model) -> None:
    """Algorithms name their model in `model`. It travels to the workers with them, so only the driver need know it."""
    MODELS[model.name] = model


register(FewQueries())
register(Commit())
register(Evolving())
register(Online())
