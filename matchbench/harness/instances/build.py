"""Build the instances that a spec stands for, and apply the keys that all instances share."""

import glob
import inspect
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.harness.config import signatures
from matchbench.harness.config.entries import Resolver, Spec
from matchbench.harness.instances.lifetimes import with_random_lifetimes
from matchbench.harness.instances.networks import colouring, from_networkx
from matchbench.harness.instances.readers.files import load_file, read_file
from matchbench.harness.instances.reading import Account, Reading
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.targets import Target


class NamedInstance(NamedTuple):
    """`origin` is a hash of the file or the graph object that it was made from, before the common keys.

    `account` says in one line what was read from it.
    """

    label: str
    instance: Instance
    parameters: dict[str, Any]
    origin: str | None = None
    account: str | None = None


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

    def __post_init__(self) -> None:
        for name in ("p_edge", "p_vertex", "survival"):
            value = getattr(self, name)
            require(value is None or 0 <= value <= 1, f"instance.{name} must be between 0 and 1, not {value}")
        for name, least in (("max_weight", 1), ("days", 1), ("stay", 1), ("seed", 0)):
            value = getattr(self, name)
            require(value is None or value >= least, f"instance.{name} must be at least {least}, not {value}")
        require(self.weighted or self.max_weight is None, "instance.max_weight needs instance.weighted=true")

    def reading(self, **keys: Any) -> Reading:
        overridden = (
            key for key in ("p_edge", "p_vertex", "max_weight", "lifetimes") if getattr(self, key) is not None
        )
        return Reading(**keys | {"weighted": self.weighted}, bipartite=self.bipartite, overridden=frozenset(overridden))

    def describe(self, account: Account, instance: Instance) -> str:
        origins = account.origins | {
            meaning: f"instance.{key}"
            for key, meaning in (("p_edge", "p"), ("p_vertex", "p_vertex"), ("max_weight", "weight"))
            if key in account.reading.overridden
        }
        p = f"p from {origins['p']}" if "p" in origins else "no p, so every edge is sure"
        p += f", the vertices' from {origins['p_vertex']}" if "p_vertex" in origins else ""
        weights = f"weights from {origins['weight']}" if "weight" in origins else "weights all 1"
        return f"{account.format}, {instance.n:,} vertices, {instance.m:,} edges; {p}; {weights}"

    def apply(self, instance: Instance, generated: bool) -> Instance:
        changes: dict[str, Any] = {"p_edge": self.p_edge, "p_vertex": self.p_vertex}
        changes = {key: value for key, value in changes.items() if value is not None}
        if self.max_weight or (self.weighted and generated and not instance.weighted):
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
        instance = instance.replace(**changes) if changes else instance
        if self.lifetimes == "uniform" or self.lifetimes == "geometric":
            return with_random_lifetimes(instance, self.lifetimes, self.days, self.stay, self.survival, self.seed)
        if instance.certain and self.p_edge is None and instance.lifetimes is None:
            return instance.replace(
                notes=(*instance.notes, "nothing in it is random; instance.p_edge sets a probability")
            )
        return instance


def _matching_files(patterns: list[Any]) -> list[Any]:
    paths = []
    for pattern in patterns:
        text = os.path.expanduser(pattern) if isinstance(pattern, str | Path) else None
        if text is None or os.path.exists(text) or not glob.has_magic(text):
            paths.append(pattern if text is None else text)
        else:
            found = sorted(filter(os.path.isfile, glob.glob(text, recursive=True)))
            require(found, f"no file matches {pattern}")
            paths += found
    return paths


class InstanceBuilder:
    common_keys = frozenset(signatures.signature(Common))

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._bases: dict[tuple[int, str], tuple[Any, Instance, Account | None]] = {}

    def _resolve(self, spec: Spec) -> tuple[str, Target, dict[str, Any]]:
        label, target, given = self._resolver.resolve("instance", spec)
        if target.value is read_file and "path" in given:
            given["path"] = _matching_files(signatures.axes(given)["path"])
        return label, target, signatures.with_series_whole(target.value, given)

    def count(self, spec: Spec) -> int:
        return signatures.grid_size(self._resolve(spec)[2])

    @staticmethod
    def _made(label: str, target: Any, arguments: dict[str, Any], common: Common) -> tuple[Instance, Account | None]:
        if target is read_file:
            return load_file(arguments["path"], common.reading(**{k: v for k, v in arguments.items() if k != "path"}))
        made = target(**arguments) if callable(target) else target
        if isinstance(made, Instance):
            return made, None
        account = Account(label, common.reading(), "NetworkX graph")
        instance = from_networkx(made, account)
        instance.notes = tuple(account.notes)
        return instance, account

    def _base(
        self, label: str, target: Target, arguments: dict[str, Any], common: Common
    ) -> tuple[Instance, Account | None]:
        """Before the common keys are applied. What is read, and checked, depends on which of them are set."""
        key = (
            id(target.value),
            repr((arguments, sorted(common.reading().overridden), common.weighted, common.bipartite)),
        )
        if key not in self._bases:
            try:
                with target.active():
                    self._bases[key] = target.value, *self._made(label, target.value, arguments, common)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"the instance {label} could not be built: {explain(error)}") from None
        return self._bases[key][1:]

    def _one(self, label: str, loaded: Target, point: dict[str, Any]) -> NamedInstance:
        target = loaded.value
        shared = {key: value for key, value in point.items() if key in self.common_keys}
        common = Common(**signatures.checked(Common, shared, "instance."))
        maker = target if callable(target) else _ready_made
        takes = signatures.signature(maker)
        own = {key: value for key, value in point.items() if key in takes or key not in shared}
        own |= {"seed": common.seed} if "seed" in takes else {}
        arguments = signatures.checked(maker, own, "instance.", tuple(self.common_keys))
        generated = inspect.isfunction(target) and target is not read_file
        base, account = self._base(label, loaded, arguments, common)
        instance = common.apply(base, generated)
        used = ["p_edge", "p_vertex", "weighted"] + ["days", "stay"] * (common.lifetimes in ("uniform", "geometric"))
        recorded = arguments | {key: getattr(common, key) for key in (*used, *shared) if key not in arguments}
        origin = None if generated else (account and account.digest) or base.digest
        named = Path(arguments["path"]).name if target is read_file and label == "file" else label
        return NamedInstance(
            named,
            instance,
            recorded,
            origin,
            (account and not generated and common.describe(account, instance)) or None,
        )

    def build(self, spec: Spec) -> list[NamedInstance]:
        label, target, given = self._resolve(spec)
        return [self._one(label, target, point) for point in signatures.points(given)]


def _ready_made() -> None:
    """The signature of a graph that is given as an object: it takes only the common keys."""
