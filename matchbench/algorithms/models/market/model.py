"""The market's `Model`: pairs arrive and leave, and a policy chooses when to match whom."""

from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, part_of
from matchbench.algorithms.core.measures import BOUND_SHARE
from matchbench.algorithms.core.protocol import Algorithm, Model, Replicator, Streams, Traits
from matchbench.algorithms.core.risk import Stake
from matchbench.algorithms.kidney.pool import empty_pool, exchange_of
from matchbench.algorithms.models.market.keys import MarketKeys
from matchbench.algorithms.models.market.optimum import MarketWorld
from matchbench.algorithms.models.market.outcomes import Outcomes
from matchbench.algorithms.models.market.part import Dated, MarketPart, market_of
from matchbench.algorithms.models.market.populations import population_of
from matchbench.algorithms.models.market.presentation import PRESENTATION
from matchbench.algorithms.models.market.referee import MarketAlgorithm, referee

_MAX_TRANSPLANTS_PER_EVENT = 6
"""The most transplants that one rare event is assumed to change. It is seldom more, however long chains may be."""


def _check_figures(algorithm: MarketAlgorithm, instance: Instance) -> None:
    """Reject a recorded figure that has the name of a market's column. Only `transplanted` may replace its column."""
    columns = {measure.name for measure in Outcomes(instance).measures if measure.is_column} - {"transplanted"}
    taken = {BOUND_SHARE, *(column + ending for column in columns for ending in ("", "_low", "_high"))}
    for name in algorithm.recorded_figures:
        require(name not in taken, f"rename the figure {name}, since a market has a column of that name")


class MarketModel(Model):
    name = "market"
    takes = frozenset({MarketPart.name, Dated.name, "cycles and chains", "random edges"})

    instance_keys = MarketKeys
    presentation = PRESENTATION
    shows_numbering = False

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        require(
            part_of(instance, MarketPart),
            "the market model needs instance=market; instance.population=FILE draws its pairs from a pool, or replays "
            "the pool's dates",
        )
        super().check(instance)
        if isinstance(algorithm, MarketAlgorithm):
            algorithm._check(instance)
            _check_figures(algorithm, instance)

    def shown(self, instance: Instance) -> Instance:
        """An algorithm is given only the caps, since a file with dates would reveal the future."""
        return empty_pool(exchange_of(instance).caps)

    def world_class(self, instance: Instance) -> type[MarketWorld]:
        return MarketWorld

    def referee(self, algorithm: Any, world: MarketWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world, streams)

    def traits(self, algorithm: Algorithm, instance: Instance) -> Traits:
        """One rare event can be worth a whole exchange, and not only one arc."""
        population = population_of(instance)
        synthetic = market_of(instance).synthetic
        size = population.size()
        lump = min(max(*exchange_of(instance).caps, 1), _MAX_TRANSPLANTS_PER_EVENT) * population.heaviest
        traits = super().traits(algorithm, instance)
        return traits._replace(
            stakes=(Stake(lump),),
            uses_numpy=bool(synthetic and synthetic.newcomers),
            edge_worth=lump,
            measures=tuple(Outcomes(instance).measures),
            size=(round(size.arrivals), round(size.arcs)),
        )
