"""The keys of a pool of arcs, as they apply to a market, and the limits on its size."""

from dataclasses import dataclass, replace

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, part_of, with_part
from matchbench.algorithms.core.part import DEFAULT_MAX_WEIGHT, InstanceKeys, Request
from matchbench.algorithms.kidney.keys import PoolKeys, notes_on_chains
from matchbench.algorithms.kidney.pool import exchange_of
from matchbench.algorithms.models.market.part import Dated, MarketPart, market_of
from matchbench.algorithms.models.market.populations import population_of
from matchbench.algorithms.models.market.synthetic import Synthetic

_MAX_ARRIVALS = 2_000_000
"""The most expected arrivals in a history, so that it fits in a few gigabytes."""
_MAX_ARCS = 25_000_000
"""The most expected arcs in a history, for the same reason. It does not apply to a replay of a file's dates."""


def _with_keys(synthetic: Synthetic, request: Request) -> Synthetic:
    """The population with the probabilities and the weights that the keys ask for."""
    pool_keys = request.group(PoolKeys)
    if not synthetic.newcomers:
        pool_keys.refuse_without_cpra()
    if pool_keys.p_arc is not None:
        synthetic = synthetic._replace(p_arc=pool_keys.p_arc)
    if pool_keys.sensitised_weight is not None:
        synthetic = synthetic._replace(sensitised_weight=synthetic.sensitised_weight * pool_keys.sensitised_weight)
    keys = request.keys
    if not keys["weighted"]:
        return synthetic._replace(max_score=1, score_seed=None)
    if keys["max_weight"] or (request.is_generated and synthetic.score_seed is None):
        synthetic = synthetic._replace(score_seed=keys["seed"])
    # A market that has been through these keys before keeps its scores.
    default = synthetic.max_score if synthetic.max_score > 1 else DEFAULT_MAX_WEIGHT
    return synthetic._replace(max_score=keys["max_weight"] or default)


def _check_size(instance: Instance) -> None:
    """Refuse a market whose histories would take more than a few gigabytes."""
    size = population_of(instance).size()
    market = market_of(instance)
    rate_key = "instance.altruist_rate" if market.altruist_rate > market.arrival_rate else "instance.arrival_rate"
    require(
        size.arrivals <= _MAX_ARRIVALS,
        f"a history would have about {size.arrivals:.3g} arrivals, and the limit is {_MAX_ARRIVALS:,}; "
        f"lower instance.horizon or {rate_key}",
    )
    keys = ["instance.horizon", rate_key]
    if market.stays != "endless":
        keys.append("instance.mean_stay")
    if market.synthetic and not market.synthetic.newcomers:
        keys.append("instance.density")
    require(
        part_of(instance, Dated) or size.arcs <= _MAX_ARCS,
        f"a history would have about {size.arcs:.3g} arcs, and the limit is {_MAX_ARCS:,}; "
        f"lower {', '.join(keys[:-1])} or {keys[-1]}",
    )


@dataclass(frozen=True)
class MarketKeys(InstanceKeys):
    """Applies the keys of a pool to a market. It adds none, since `instance=market` has the market's own keys."""

    def reshape(self, instance: Instance, request: Request) -> Instance:
        market = part_of(instance, MarketPart)
        if market is None:
            return instance
        require(not request.keys["draws"], "a market takes no instance.draws: each replication is a new history")
        require(not request.keys["shuffle"], "a market takes no instance.shuffle: people are numbered as they come")
        if not market.synthetic:
            return instance
        problem = "the market model has no vertex dropouts, but this instance does; set instance.p_vertex=1"
        require(request.keys["p_vertex"] in (None, 1), problem)
        notes = notes_on_chains(int(market.altruist_rate > 0), exchange_of(instance).max_chain)
        return instance.replace(notes=instance.notes + notes)

    def apply(self, instance: Instance, request: Request) -> Instance:
        market = part_of(instance, MarketPart)
        if market is None:
            return instance
        if market.synthetic:
            instance = with_part(instance, replace(market, synthetic=_with_keys(market.synthetic, request)))
        dated = part_of(instance, Dated)
        if dated and request.group(PoolKeys).p_arc is not None:
            instance = with_part(instance, Dated(dated.dates._replace(fails=None)))
        _check_size(instance)
        return instance
