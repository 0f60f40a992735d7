"""Send an algorithm to where it runs, with exactly the code that was hashed into its cell's name."""

import copy
import pickle
import sys
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.plugins.bundles import Bundle
from matchbench.harness.plugins.copies import pickled
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.libraries import library
from matchbench.harness.plugins.targets import Target
from matchbench.harness.plugins.texts import Texts
from matchbench.harness.plugins.versions import Code, Reach, renewed_as

_MAX_FALLBACK_BYTES = 1 << 20
"""The size limit of a `_target_`'s fallback copy, which goes with every batch but is seldom needed."""
_MAX_CACHED_VERSIONS = 32
"""How many versions of users' code a worker keeps loaded."""
_loaded: OrderedDict[str, tuple[Code, Bundle]] = OrderedDict()
"""The code that this worker has loaded from source and verified, by version, so that each compiles once."""


@cache
def _check_library(top: str, drivers: str) -> None:
    here = library(top).version
    if here and drivers and here != drivers:
        raise InputError(f"it uses {top} {drivers}, but a worker has {here}; install the same version on every node")


def copied(value: Any) -> Any:
    """A deep copy, or a shallow one if the value cannot be copied deeply, as when it holds a lock or an open file."""
    try:
        return copy.deepcopy(value)
    except TypeError:
        return copy.copy(value)


class Sealed(NamedTuple):
    """An object that is serialised for another process, in one or both of two forms."""

    name: str
    """The name of the object's class, for messages."""
    version: str
    """The version of its code. Objects with the same version can share their imported modules."""
    memory: tuple[str, str]
    """The driver's fingerprints of the class and of the object, which the worker checks after loading `by_name`."""
    texts: Texts
    """The source of the user's modules."""
    root: Path | None
    """The folder that a `_target_` was loaded from, if any."""
    libraries: dict[str, str]
    """The version of each library that the object needs, by top-level name."""
    by_name: bytes | None
    """A pickle that refers to classes and functions in `texts`, which the worker imports. It is tried first."""
    by_value: bytes | None
    """A pickle that holds the user's code itself, as it is in the driver's memory."""

    def _bundle(self) -> Bundle:
        bundle = Bundle(self.texts, self.root)
        bundle.counted.update(self.texts)
        return bundle

    def _from_text(self, by_name: bytes) -> Target:
        code, bundle = _loaded.pop(self.version, (None, None))
        # The version does not cover modules that were imported unexpectedly, so those may have changed.
        if bundle is None or bundle.unforeseen:
            code = None
            bundle = self._bundle()
        with bundle.active():
            kind, model, value = pickle.loads(by_name)
        code = code or Code(kind, bundle, model)
        is_same = (code.reach.memory, code.reach_of(value).memory) == self.memory
        if not is_same and (self.by_value or not code.states_version):
            raise InputError(
                f"a worker's {self.name} is not the one that the cell is named for: what it reads or works out as it "
                "is imported has changed, or is not the same there. If that cannot change its results, give the class "
                "a code_version"
            )
        _loaded[self.version] = code, bundle
        while len(_loaded) > _MAX_CACHED_VERSIONS:
            _loaded.popitem(last=False)
        return Target(value, bundle)

    def _from_copy(self, by_value: bytes) -> Target:
        bundle = self._bundle()
        with bundle.active():
            value, modules = pickle.loads(by_value)
        bundle.modules |= modules
        return Target(value, bundle)

    def open(self) -> Target:
        for top, version in self.libraries.items():
            _check_library(top, version)
        if self.by_name:
            try:
                return self._from_text(self.by_name)
            except Exception:
                if not self.by_value:
                    raise
        return self._from_copy(self.by_value or b"")


class _BuiltIn(NamedTuple):
    """A built-in algorithm, which is sent without its code because every worker has that."""

    value: Any

    def open(self) -> Target:
        return Target(self.value)


@dataclass
class Parcel:
    """An object with its code. It is pickled only if it leaves this process."""

    value: Any
    code: Code

    @cached_property
    def reach(self) -> Reach:
        """What the object depends on, beyond what its class does."""
        return self.code.reach_of(self.value)

    @property
    def untracked(self) -> str | None:
        """A description of a dependency whose changes cannot be detected, or None if there is none."""
        return None if self.code.is_ours else self.code.reach.untracked or self.reach.untracked

    def _by_value(self) -> bytes:
        """The object with all the user's code that it reaches."""
        code, reach = self.code, self.reach
        modules = {name: sys.modules[name] for name in code.reach.imported | reach.imported}
        limit = _MAX_FALLBACK_BYTES if code.is_target else sys.maxsize
        return pickled((self.value, modules), code.reach.modules | reach.modules, renewed_as, limit)

    def _by_name(self) -> bytes:
        return pickled((self.code.kind, self.code.model, self.value), set(), renewed_as)

    @cached_property
    def sealed(self) -> Sealed:
        """The object in serialised form.

        A `_target_` is sent as source, with a copy by value as a fallback. Anything else is sent by value, or as source
        if that fails.
        """
        code, reach = self.code, self.reach
        errors: list[Exception] = []

        def attempt(form: Callable[[], bytes]) -> bytes | None:
            try:
                with code.active():
                    return form()
            except Exception as error:
                errors.append(error)
                return None

        by_value = attempt(self._by_value)
        by_name = attempt(self._by_name) if code.is_target or not by_value else None
        if not (by_value or by_name):
            reason = explain(errors[-1] if code.is_target else errors[0])
            raise InputError(f"{code.kind.__name__} cannot be sent to workers, so it needs engine=inline: {reason}")
        return Sealed(
            name=code.kind.__name__,
            version=f"{code.version} {reach.version if reach.texts else None}",
            memory=(code.reach.memory, reach.memory),
            texts=code.reach.texts | reach.texts,
            root=code.watch.root if code.watch else None,
            libraries={top: found.version for top, found in (code.reach.libraries | reach.libraries).items()},
            by_name=by_name,
            by_value=by_value,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return (_BuiltIn, (self.value,)) if self.code.is_ours else (Sealed, tuple(self.sealed))

    def open(self) -> Target:
        """A copy of the object, so that what one cell does to it cannot affect the next."""
        with self.code.active():
            return Target(copied(self.value), self.code.watch)
