"""Carry an algorithm, with the very code that its cell is named for, to where it runs."""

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

_LARGEST_SPARE = 1 << 20
"""Bytes. A `_target_`'s copy goes with every batch, though it is seldom needed."""
_MOST_KEPT = 32
_loaded: OrderedDict[str, tuple[Code, Bundle]] = OrderedDict()
"""What this worker has loaded from text and found to be right, by version. So it compiles each version once."""


@cache
def _check_library(top: str, drivers: str) -> None:
    here = library(top).version
    if here and drivers and here != drivers:
        raise InputError(f"it uses {top} {drivers}, but a worker has {here}; install the same version on every node")


def copied(value: Any) -> Any:
    """A deep copy, or a shallow one of what holds a lock or an open file."""
    try:
        return copy.deepcopy(value)
    except TypeError:
        return copy.copy(value)


class Sealed(NamedTuple):
    """An object for another process, in up to two forms.

    `by_name` refers to classes and functions in `texts`, which the worker imports and must find to have the
    fingerprints `memory`. `by_value` is a copy of the driver's memory. `libraries` are the versions that it needs.
    Objects of one `version` can share their imported modules.
    """

    name: str
    version: str
    memory: tuple[str, str]
    texts: Texts
    root: Path | None
    libraries: dict[str, str]
    by_name: bytes | None
    by_value: bytes | None

    def _bundle(self) -> Bundle:
        bundle = Bundle(self.texts, self.root)
        bundle.counted.update(self.texts)
        return bundle

    def _from_text(self, by_name: bytes) -> Target:
        code, bundle = _loaded.pop(self.version, (None, None))
        # What it imported unforeseen is no part of the version, and may since have changed.
        if bundle is None or bundle.unforeseen:
            code = None
            bundle = self._bundle()
        with bundle.active():
            kind, model, value = pickle.loads(by_name)
        code = code or Code(kind, bundle, model)
        is_right = (code.reach.memory, code.reach_of(value).memory) == self.memory
        if not is_right and (self.by_value or not code.states_version):
            raise InputError(
                f"a worker's {self.name} is not the one that the cell is named for: what it reads or works out as it "
                "is imported has changed, or is not the same there. If that cannot change its results, give the class "
                "a code_version"
            )
        _loaded[self.version] = code, bundle
        while len(_loaded) > _MOST_KEPT:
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


class _Ours(NamedTuple):
    """Every worker has the code of a built-in algorithm."""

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
        """What the object holds, beyond what its class reaches."""
        return self.code.reach_of(self.value)

    @property
    def doubt(self) -> str | None:
        return None if self.code.is_ours else self.code.reach.doubt or self.reach.doubt

    def _by_value(self) -> bytes:
        """The object with all the user's code that it reaches."""
        code, reach = self.code, self.reach
        modules = {name: sys.modules[name] for name in code.reach.imported | reach.imported}
        limit = _LARGEST_SPARE if code.is_target else sys.maxsize
        return pickled((self.value, modules), code.reach.modules | reach.modules, renewed_as, limit)

    def _by_name(self) -> bytes:
        return pickled((self.code.kind, self.code.model, self.value), set(), renewed_as)

    @cached_property
    def sealed(self) -> Sealed:
        """A `_target_` goes as text, with a copy to spare. Anything else goes as a copy, or failing that as text."""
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
        return (_Ours, (self.value,)) if self.code.is_ours else (Sealed, tuple(self.sealed))

    def open(self) -> Target:
        """The object, copied so that what one cell does to it stays out of the next."""
        with self.code.active():
            return Target(copied(self.value), self.code.watch)
