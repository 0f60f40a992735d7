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
from matchbench.harness.config.entries import Resolver, Spec, narrowed
from matchbench.harness.instances.common_keys import Common, common_keys
from matchbench.harness.instances.market import load_market, market
from matchbench.harness.instances.networks import from_networkx
from matchbench.harness.instances.readers.files import load_file, read_file
from matchbench.harness.instances.reading import Account
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.targets import Target

_ADDED_LATER = frozenset({"draws", "hidden", "shuffle"})
"""Common keys whose names an earlier release left free for a generator's parameters."""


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
    alone, which shows what kind they are and is not run. `spec` names it alone, if a spec has built it.
    """

    label: str
    instance: Instance
    parameters: dict[str, Any]
    origin: str | None = None
    account: str | None = None
    family: Family | None = None
    spec: Spec = {}  # noqa: RUF012

    @property
    def graphs(self) -> list["NamedInstance"]:
        """The graphs that are run: this one, or each of its family."""
        if self.family is None:
            return [self]
        return [self._replace(instance=draw.instance, family=None) for draw in self.family.draws]


def _matching_files(patterns: list[Any]) -> list[Any]:
    """The paths, with each glob written out. What is no text is left for the check of the arguments to refuse."""
    paths = []
    for pattern in patterns:
        if not isinstance(pattern, str | Path):
            paths.append(pattern)
            continue
        text = os.path.expanduser(pattern)
        if os.path.exists(text) or not glob.has_magic(text):
            paths.append(text)
            continue
        found = sorted(filter(os.path.isfile, glob.glob(text, recursive=True)))
        require(found, f"no file matches {pattern}")
        paths += found
    return paths


class _Base(NamedTuple):
    """An instance before the common keys are applied, and the account of its reading if it was read."""

    instance: Instance
    account: Account | None


class InstanceBuilder:
    """Reads each file, and calls each generator, once for all the values of the common keys."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        # Each target is kept beside its base, so that no other object can take its id.
        self._bases: dict[tuple[int, str], tuple[Any, _Base]] = {}

    def _resolve(self, spec: Spec) -> tuple[str, Target, dict[str, Any]]:
        label, target, given = self._resolver.resolve("instance", spec)
        if target.value is read_file and "path" in given:
            given["path"] = _matching_files(signatures.axes(given)["path"])
        return label, target, signatures.with_series_whole(target.value, given)

    def count(self, spec: Spec) -> int:
        """How many graphs the spec stands for."""
        _, target, given = self._resolve(spec)
        size = signatures.grid_size(given)
        if "draws" not in _common_among(given, target):
            return size
        counts = signatures.axes(given)["draws"]
        graphs = sum(Common.of({"draws": count}).graph.draws or 1 for count in counts)
        return size // len(counts) * graphs

    @staticmethod
    def _made(label: str, target: Any, arguments: dict[str, Any], common: Common) -> _Base:
        if target is read_file:
            file_keys = {key: value for key, value in arguments.items() if key != "path"}
            return _Base(*load_file(arguments["path"], common.reading(**file_keys)))
        if target is market:
            return _Base(*load_market(arguments, common.reading()))
        made = target(**arguments) if callable(target) else target
        if isinstance(made, Instance):
            return _Base(made, None)
        account = Account(label, common.reading(), "NetworkX graph")
        instance = from_networkx(made, account)
        instance.notes = tuple(account.notes)
        return _Base(instance, account)

    def _base(self, label: str, target: Target, arguments: dict[str, Any], common: Common) -> _Base:
        """What is read, and checked, depends on which of the common keys are set."""
        reading = common.reading()
        # The order of a set's items is no part of its value, so they are written out sorted.
        how = replace(reading, overridden=frozenset()), sorted(reading.overridden)
        key = id(target.value), repr((arguments, how))
        if key not in self._bases:
            try:
                with target.active():
                    self._bases[key] = target.value, self._made(label, target.value, arguments, common)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"the instance {label} could not be built: {explain(error)}") from None
        return self._bases[key][1]

    def _finished(self, label: str, target: Target, arguments: dict[str, Any], common: Common) -> Instance:
        base = self._base(label, target, arguments, common)
        return common.apply(base.instance, _is_generator(target, base))

    def _family(self, label: str, target: Target, arguments: dict[str, Any], common: Common, run_seed: int) -> Family:
        """The run's seed counts too: the choice of graphs is part of the randomness that the interval covers."""
        draws = []
        digest = hashlib.sha256()
        edges = 0
        for number in range(common.graph.draws or 0):
            # Seeds below 2^31 suit every library that a user's generator may call.
            seed = int(stream_key("draw", run_seed, common.graph.seed, number)) % 2**31
            own = arguments | {"seed": seed} if "seed" in arguments else arguments
            instance = self._finished(label, target, own, common.with_seed(seed))
            edges += instance.m
            check_size(f"instance.draws={common.graph.draws} of {label}", edges=edges)
            digest.update(instance.digest.encode())
            draws.append(Draw(seed, instance))
        return Family(draws, digest.hexdigest()[:32])

    def _one(self, label: str, target: Target, point: dict[str, Any], run_seed: int | None) -> NamedInstance:
        """The instance of one point of a grid."""
        typed = _common_among(point, target)
        common = Common.of(typed)
        arguments = _own_arguments(target, point, typed, common.graph.seed)
        made = self._base(label, target, arguments, common)
        base, account = made
        instance = self._finished(label, target, arguments, common)
        generated = _is_generator(target, made)

        family = None
        if common.graph.draws:
            if run_seed is None:
                raise InputError("instance.draws is for run and compare; here, instance.seed chooses one graph")
            require(
                "seed" in arguments or common.uses_seed(base, generated),
                f"instance.draws needs something to draw, but {label} has no argument called seed, and is given no "
                "random weights or lifetimes; instance.shuffle=true draws its numbering",
            )
            family = self._family(label, target, arguments, common, run_seed)

        parameters = dict(arguments)
        for key in (*common.always_recorded, *typed):
            parameters.setdefault(key, common.values[key])
        if generated:
            return NamedInstance(label, instance, parameters, family=family)
        if target.value is read_file and label == "file":
            label = Path(arguments["path"]).name
        origin = account.digest if account and account.digest else base.digest
        description = common.describe(account, instance) if account else None
        return NamedInstance(label, instance, parameters, origin, description, family)

    def build(self, spec: Spec, run_seed: int | None = None) -> list[NamedInstance]:
        """The instance of each point of the spec. Only a command that gives its `run_seed` takes `instance.draws`."""
        label, target, given = self._resolve(spec)
        sources = []
        for point in signatures.points(given):
            source = self._one(label, target, point, run_seed)
            sources.append(source._replace(spec=narrowed(spec, point)))
        return sources


def _ready_made() -> None:
    """The signature of a graph that is given as an object: it takes only the common keys."""


def _maker(target: Target) -> Any:
    return target.value if callable(target.value) else _ready_made


def _is_generator(target: Target, base: _Base) -> bool:
    if target.value is market:
        return base.account is None
    return inspect.isfunction(target.value) and target.value is not read_file


def _common_among(given: dict[str, Any], target: Target) -> dict[str, Any]:
    """The common keys among those given. A generator keeps a parameter of its own that is among `_ADDED_LATER`."""
    own = _ADDED_LATER.intersection(signatures.signature(_maker(target)))
    keys = set(common_keys()) - own
    return {key: value for key, value in given.items() if key in keys}


def _own_arguments(target: Target, point: dict[str, Any], common: dict[str, Any], seed: int) -> dict[str, Any]:
    """The checked arguments of a generator or reader. It also gets each common key that it has a parameter for."""
    takes = signatures.signature(_maker(target))
    own = {key: value for key, value in point.items() if key in takes or key not in common}
    if "seed" in takes:
        own["seed"] = seed
    return signatures.checked(_maker(target), own, "instance.", tuple(common_keys()))
