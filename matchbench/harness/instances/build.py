"""Build the instances that a spec stands for."""

import glob
import hashlib
import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.core.streams import stream_key
from matchbench.harness.config import signatures
from matchbench.harness.config.entries import Resolver, Spec
from matchbench.harness.instances.common_keys import Common
from matchbench.harness.instances.networks import from_networkx
from matchbench.harness.instances.readers.files import load_file, read_file
from matchbench.harness.instances.reading import Account
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.targets import Target


class Draw(NamedTuple):
    """One graph of a family. Its seed draws both the graph and its realisations."""

    seed: int
    instance: Instance


class Family(NamedTuple):
    """The graphs that `instance.draws` asks for, and a hash of them all."""

    draws: list[Draw]
    digest: str


class NamedInstance(NamedTuple):
    """`origin` is a hash of the file or the graph object that it was made from, before the common keys.

    `account` says in one line what was read from it. With a `family`, `instance` is the graph of `instance.seed`
    alone, which shows what kind they are and is not run.
    """

    label: str
    instance: Instance
    parameters: dict[str, Any]
    origin: str | None = None
    account: str | None = None
    family: Family | None = None

    @property
    def graphs(self) -> list["NamedInstance"]:
        """The graphs that are run: this one, or each of its family."""
        if self.family is None:
            return [self]
        return [self._replace(instance=draw.instance, family=None) for draw in self.family.draws]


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
        """How many graphs the spec stands for."""
        _, target, given = self._resolve(spec)
        size = signatures.grid_size(given)
        if "draws" not in self._shared(target, given):
            return size
        counts = signatures.axes(given)["draws"]
        return size // len(counts) * sum(_common({"draws": count}).draws or 1 for count in counts)

    def _shared(self, target: Target, given: dict[str, Any]) -> dict[str, Any]:
        """The common keys among those given. A generator that has a parameter called `draws` keeps it."""
        keys = self.common_keys
        if "draws" in signatures.signature(_maker(target)):
            keys -= {"draws"}
        return {key: value for key, value in given.items() if key in keys}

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
            repr((arguments, replace(common.reading(), overridden=frozenset()), sorted(common.reading().overridden))),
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

    def _family(self, label: str, loaded: Target, arguments: dict[str, Any], common: Common, run_seed: int) -> Family:
        """The run's seed counts too: the choice of graphs is part of the randomness that the interval covers."""
        draws, digest, edges = [], hashlib.sha256(), 0
        for number in range(common.draws or 0):
            # Seeds below 2^31 suit every library that a user's generator may call.
            seed = int(stream_key("draw", run_seed, common.seed, number)) % 2**31
            own = arguments | {"seed": seed} if "seed" in arguments else arguments
            instance = self._finished(label, loaded, own, replace(common, seed=seed))
            edges += instance.m
            check_size(f"instance.draws={common.draws} of {label}", edges=edges)
            digest.update(instance.digest.encode())
            draws.append(Draw(seed, instance))
        return Family(draws, digest.hexdigest()[:32])

    def _finished(self, label: str, loaded: Target, arguments: dict[str, Any], common: Common) -> Instance:
        base, account = self._base(label, loaded, arguments, common)
        took_cpra = account is not None and account.reading.by_cpra and bool(base.exchange)
        return common.apply(base, _is_generator(loaded), took_cpra)

    def _one(self, label: str, loaded: Target, point: dict[str, Any], run_seed: int | None) -> NamedInstance:
        target, generated = loaded.value, _is_generator(loaded)
        shared = self._shared(loaded, point)
        common = _common(shared)
        takes = signatures.signature(_maker(loaded))
        own = {key: value for key, value in point.items() if key in takes or key not in shared}
        own |= {"seed": common.seed} if "seed" in takes else {}
        arguments = signatures.checked(_maker(loaded), own, "instance.", tuple(self.common_keys))
        base, account = self._base(label, loaded, arguments, common)
        instance = self._finished(label, loaded, arguments, common)
        family = None
        if common.draws:
            if run_seed is None:
                raise InputError("instance.draws is for run and compare; here, instance.seed chooses one graph")
            require(
                "seed" in takes or common.uses_seed(base, generated),
                f"instance.draws needs something to draw, but {label} has no argument called seed, and is given no "
                "random weights or lifetimes",
            )
            family = self._family(label, loaded, arguments, common, run_seed)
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
            family,
        )

    def build(self, spec: Spec, run_seed: int | None = None) -> list[NamedInstance]:
        """Only a command that gives its `run_seed` can take `instance.draws`."""
        label, target, given = self._resolve(spec)
        return [self._one(label, target, point, run_seed) for point in signatures.points(given)]


def _ready_made() -> None:
    """The signature of a graph that is given as an object: it takes only the common keys."""


def _maker(target: Target) -> Any:
    return target.value if callable(target.value) else _ready_made


def _is_generator(target: Target) -> bool:
    return inspect.isfunction(target.value) and target.value is not read_file


def _common(keys: dict[str, Any]) -> Common:
    return Common(**signatures.checked(Common, keys, "instance."))
