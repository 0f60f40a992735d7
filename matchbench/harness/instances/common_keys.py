"""The keys that all instances share."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.harness.instances.arrivals import with_arrivals
from matchbench.harness.instances.lifetimes import with_random_lifetimes
from matchbench.harness.instances.networks import colouring
from matchbench.harness.instances.pools import both_ways, caps_of
from matchbench.harness.instances.reading import Account, Reading, counted

_LEAST = {"max_weight": 1, "days": 1, "stay": 1, "seed": 0, "max_cycle": 0, "max_chain": 0, "patience": 0, "draws": 1}
_MOST_DRAWS = 100_000
_OVERRIDING = ("p_edge", "p_vertex", "max_weight", "lifetimes", "patience")


@dataclass(frozen=True)
class Common:
    """The keys of every instance. `seed` draws random graphs, weights and lifetimes."""

    p_edge: float | None = None
    p_vertex: float | None = None
    weighted: bool = False
    max_weight: int | None = None
    lifetimes: Literal["none", "uniform", "geometric"] | None = None
    days: int = 4
    stay: int = 3
    survival: float = 0.5
    seed: int = 0
    bipartite: bool = False
    max_cycle: int | None = None
    max_chain: int | None = None
    p_arc: float | Literal["cpra"] | None = None
    patience: int | Literal["none"] | None = None
    arrivals: Literal["iid", "random_order", "listed"] | None = None
    draws: int | None = None

    def __post_init__(self) -> None:
        for name in ("p_edge", "p_vertex", "survival", "p_arc"):
            value = getattr(self, name)
            require(value in (None, "cpra") or 0 <= value <= 1, f"instance.{name} must be between 0 and 1, not {value}")
        for name, least in _LEAST.items():
            value = getattr(self, name)
            require(value in (None, "none") or value >= least, f"instance.{name} must be at least {least}, not {value}")
        require(self.weighted or self.max_weight is None, "instance.max_weight needs instance.weighted=true")
        require((self.draws or 0) <= _MOST_DRAWS, f"instance.draws must be at most {_MOST_DRAWS:,}, not {self.draws}")

    @property
    def caps(self) -> tuple[int, int] | None:
        return caps_of(self.max_cycle, self.max_chain)

    def reading(self, **keys: Any) -> Reading:
        overridden = {key for key in _OVERRIDING if getattr(self, key) is not None}
        return Reading(
            **keys | {"weighted": self.weighted},
            bipartite=self.bipartite,
            caps=self.caps,
            arrivals=self.arrivals,
            by_cpra=self.p_arc == "cpra",
            overridden=frozenset(overridden if self.p_arc is None else {*overridden, "p_edge"}),
        )

    def describe(self, account: Account, instance: Instance) -> str:
        meanings = {"p_edge": "p", "p_arc": "p", "p_vertex": "p_vertex", "max_weight": "weight"}
        origins = account.origins | {x: f"instance.{k}" for k, x in meanings.items() if getattr(self, k) is not None}
        p = f"p from {origins['p']}" if "p" in origins else "no p, so every edge is sure"
        p += f", the vertices' from {origins['p_vertex']}" if "p_vertex" in origins else ""
        weights = f"weights from {origins['weight']}" if "weight" in origins else "weights all 1"
        size = f"{instance.n:,} vertices, {instance.m:,} edges"
        if pool := instance.exchange:
            altruists = int(pool.altruist.sum())
            size = f"{instance.n - altruists:,} pairs, {altruists:,} altruists, {instance.m:,} arcs"
            size += f", cycles of up to {pool.max_cycle} and chains of up to {pool.max_chain}"
        others = "".join(f"; {key} from {origins[key]}" for key in ("patience", "rate") if key in origins)
        return f"{account.format}, {size}; {p}; {weights}{others}"

    def _as_pool(self, instance: Instance, took_cpra: bool) -> Instance:
        require(self.p_edge is None, "in a pool of arcs, instance.p_arc sets the chances, and not instance.p_edge")
        require(
            not (self.bipartite or self.arrivals),
            "a pool of arcs takes neither instance.bipartite nor instance.arrivals",
        )
        require(
            took_cpra or self.p_arc != "cpra",
            "instance.p_arc=cpra needs a file or a DiGraph that gives each patient's cPRA",
        )
        instance = instance if instance.exchange else both_ways(instance, self.caps or (0, 0))
        caps = {key: getattr(self, key) for key in ("max_cycle", "max_chain") if getattr(self, key) is not None}
        rules, notes = exchange_of(instance)._replace(**caps), instance.notes
        if rules.altruist.any() and not rules.max_chain:
            notes += (
                f"{counted(int(rules.altruist.sum()), 'altruist')} not used; instance.max_chain=3 gives them chains",
            )
        elif rules.max_chain and not rules.altruist.any():
            notes += ("it has no altruists, and so no chains",)
        p = instance.p_edge if self.p_arc in (None, "cpra") else self.p_arc
        return instance.replace(exchange=rules, p_edge=p, notes=notes)

    def _draws_weights(self, instance: Instance, generated: bool) -> bool:
        return bool(self.max_weight) or (self.weighted and generated and not instance.weighted)

    def uses_seed(self, instance: Instance, generated: bool) -> bool:
        """Whether `apply` draws anything for this instance."""
        return self._draws_weights(instance, generated) or self.lifetimes in ("uniform", "geometric")

    def apply(self, instance: Instance, generated: bool, took_cpra: bool) -> Instance:
        if self.caps or instance.exchange:
            instance = self._as_pool(instance, took_cpra)
        else:
            require(
                self.p_arc is None, "instance.p_arc is for a pool of arcs: set instance.max_cycle or instance.max_chain"
            )
        changes: dict[str, Any] = {"p_edge": self.p_edge, "p_vertex": self.p_vertex}
        changes = {key: value for key, value in changes.items() if value is not None}
        if self._draws_weights(instance, generated):
            rng = np.random.default_rng([self.seed, 2])
            changes["weight"] = rng.integers(1, self.max_weight or 1000, instance.m, endpoint=True)
        elif instance.weighted and not self.weighted:
            changes |= {
                "weight": 1.0,
                "notes": (*instance.notes, "its weights are unused without instance.weighted=true"),
            }
        elif self.weighted and not instance.weighted:
            changes["notes"] = (*instance.notes, "it has no weights, so all are 1")
        if self.bipartite and instance.left is None:
            changes["left"] = left = colouring(instance.n, instance.u, instance.v)
            require(
                (left[instance.u] != left[instance.v]).all(),
                "instance.bipartite is set, but this graph has an odd cycle",
            )
        if self.lifetimes == "none":
            changes["lifetimes"] = None
        if self.patience is not None:
            changes["patience"] = None if self.patience == "none" else self.patience
        instance = instance.replace(**changes) if changes else instance
        instance = with_arrivals(instance, self.arrivals) if self.arrivals else instance
        if self.lifetimes == "uniform" or self.lifetimes == "geometric":
            return with_random_lifetimes(instance, self.lifetimes, self.days, self.stay, self.survival, self.seed)
        if (
            instance.certain
            and self.p_edge is None
            and self.p_arc is None
            and not (instance.lifetimes or instance.arrivals)
        ):
            key = "p_arc" if instance.exchange else "p_edge"
            return instance.replace(
                notes=(*instance.notes, f"nothing in it is random; instance.{key} sets a probability")
            )
        return instance
