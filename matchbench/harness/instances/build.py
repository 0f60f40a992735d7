"""Build the instances that a spec stands for."""

import glob
import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.harness.config import signatures
from matchbench.harness.config.entries import Resolver, Spec
from matchbench.harness.instances.common_keys import Common
from matchbench.harness.instances.networks import from_networkx
from matchbench.harness.instances.readers.files import load_file, read_file
from matchbench.harness.instances.reading import Account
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
        instance = common.apply(
            base, generated, account is not None and account.reading.by_cpra and bool(base.exchange)
        )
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
