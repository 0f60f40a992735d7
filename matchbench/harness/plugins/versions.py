"""Compute the version of an algorithm's code."""

import hashlib
import secrets
import weakref
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.jit.sources import module_digest
from matchbench.harness.plugins import frozen
from matchbench.harness.plugins.bundles import Watch
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.fingerprint import Fingerprinter, holds
from matchbench.harness.plugins.libraries import Library, is_library, is_ours, library, top_of
from matchbench.harness.plugins.texts import Text, Texts, file_on_path, gather, text_at

renewed_as: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()
"""For each frozen function, the version of everything that it reached when it was last renewed."""


class Reach(NamedTuple):
    """Everything that some objects depend on."""

    memory: str
    """The fingerprint of the objects in memory."""
    texts: Texts
    """The source of the user's modules that they reach, and of those that these import."""
    libraries: dict[str, Library]
    """The libraries that they use, by top-level name."""
    modules: set[str]
    """The names of the user's modules that they reach."""
    imported: set[str]
    """The names of the user's modules that their functions import as they run."""
    untracked: str | None
    """A description of a dependency whose changes cannot be detected, or None if there is none."""
    version: str
    """A hash of the fingerprint, the source and the libraries, and of the command line if the code reads it."""


def _short_hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class Code:
    """The current code of one algorithm class and of its model. `bundle` is what loaded a `_target_`.

    The version of a built-in class is a hash of its source, and that of any other class a hash of its `reach`. If the
    class has an untracked dependency, it gets a new version every time, unless it states a `code_version` itself. A
    built-in class that `calls_users` is treated like a user's.
    """

    def __init__(
        self, kind: type, bundle: Watch | None = None, model: type = object, calls_users: bool = False
    ) -> None:
        self.kind = kind
        self.model = model
        self.is_ours = is_ours(kind.__module__) and not calls_users
        # A class that a program makes as it runs may name any module as its own.
        is_installed = is_library(kind.__module__) and holds(kind.__module__, kind.__qualname__, kind)
        is_installed &= not calls_users
        self.is_target = bundle is not None or is_installed
        self.states_version = vars(kind).get("code_version") is not None
        self.watch = None if self.is_ours else bundle or Watch()
        self._package = top_of(kind.__module__) if is_installed and not self.is_ours else ""
        self._reader = Fingerprinter(self._package)
        self._nonce = secrets.token_hex(8)
        self._texts: dict[str, Text | None] = {}
        self._libraries: dict[str, Library] = {}
        if self.is_ours:
            self.reach = Reach("", {}, {}, set(), set(), None, module_digest(kind.__module__))
        else:
            self.reach = self._counted([kind, model], self._reader)

    @property
    def version(self) -> str:
        return self.reach.version

    def active(self) -> AbstractContextManager[None]:
        return self.watch.active() if self.watch else nullcontext()

    def reach_of(self, value: Any) -> Reach:
        """What an object of the class depends on, beyond what the class does."""
        return self._counted(value, self._reader.continued())

    def _text_of(self, module: str) -> Text | None:
        if self.watch and module in self.watch.texts:
            return self.watch.texts[module]
        if module not in self._texts:
            is_own = top_of(module) == self._package or not is_library(module)
            self._texts[module] = text_at(file_on_path(module)) if is_own else None
        return self._texts[module]

    def _library(self, top: str) -> Library:
        if top not in self._libraries:
            self._libraries[top] = library(top)
        return self._libraries[top]

    def _read(self, value: Any, reader: Fingerprinter) -> Reach:
        memory = reader(value)
        # Whatever a `_target_` imported as it was loaded may have had effects, and so counts as reached.
        loaded = list(self.watch.texts) if self.watch and reader is self._reader else []
        texts = gather([*reader.modules, *loaded], self._text_of)
        libraries = {top: self._library(top) for top in sorted(reader.libraries)}
        replaced = [f"{top} has changed since it was imported" for top, found in libraries.items() if found.is_replaced]
        untracked = next(iter(reader.untracked + replaced), None)
        contents = [(name, hashlib.sha256(text.content).digest()) for name, text in sorted(texts.items())]
        version = _short_hash(memory, contents, libraries, reader.arguments)
        return Reach(memory, texts, libraries, reader.modules, reader.imported, untracked, version)

    def _counted(self, value: Any, reader: Fingerprinter) -> Reach:
        """Compute a value's `Reach`, and renew its frozen functions, so that the code that runs is what was hashed."""
        with self.active():
            reach = self._read(value, reader)
            for function in reader.frozen:
                self._renew(function)
        if self.watch:
            self.watch.counted |= reach.texts.keys()
        if reach.untracked and not self.states_version:
            return reach._replace(version=_short_hash(reach.version, self._nonce))
        return reach._replace(untracked=None)

    def _renew(self, function: Any) -> None:
        reach = self._read(function, Fingerprinter(self._package))
        version = _short_hash(reach.version, self._library("matchbench"), reach.untracked and self._nonce)
        if renewed_as.get(function) != version:
            try:
                frozen.renew(function, version)
            except Exception as error:
                raise InputError(f"{function.__name__} no longer compiles: {explain(error)}") from None
            renewed_as[function] = version
