"""Isolate and record the imports of a user's code while it runs.

Two plug-ins may have modules of the same name, so each has its own modules, which are in `sys.modules` only while its
code runs. They are built from exactly the source that was hashed, so editing a file during a run changes nothing.
"""

import hashlib
import importlib.util
import linecache
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from matchbench.algorithms.jit.cache import cache_folder, cached_under, drop_damaged
from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.plugins.libraries import is_library, is_library_spec, top_of
from matchbench.harness.plugins.texts import Text, Texts


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="matchbench-code-")


def _file_with(text: Text) -> str:
    """The path of a file that holds this source, as Numba's cache and tracebacks need.

    The module's own file may have changed, or be on another node. A temporary copy is then written.
    """
    with suppress(OSError):
        if Path(text.path).read_bytes() == text.content:
            return text.path
    copy = Path(_scratch().name, f"{hashlib.sha256(text.content).hexdigest()[:8]}-{Path(text.path).name}")
    copy.write_bytes(text.content)
    return str(copy)


class _TextLoader(SourceFileLoader):
    """Loads a module from given source. Python's own loader would trust a .pyc after an edit in the same second."""

    def __init__(self, name: str, text: Text) -> None:
        super().__init__(name, text.path)
        self._text = text

    def get_code(self, fullname: str) -> CodeType:
        file = _file_with(self._text)
        linecache.checkcache(file)
        return compile(self._text.content, file, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        # A compiled extension is loaded once for the process, so an earlier copy of its package may have done that.
        if self._text.is_package:
            for name in list(sys.modules):
                package, _, member = name.rpartition(".")
                if package == self.name:
                    setattr(module, member, sys.modules[name])
        super().exec_module(module)


class Watch:
    """An import hook that records which of the user's modules are imported while it is `active`.

    `counted` are the modules that the cell's name covers, and `unforeseen` the imported ones that it does not.
    """

    def __init__(self) -> None:
        self.texts: Texts = {}
        self.root: Path | None = None
        self.counted: set[str] = set()
        self._met: set[str] = set()

    @property
    def unforeseen(self) -> list[str]:
        return sorted(self._met - self.counted)

    def active(self) -> AbstractContextManager[None]:
        return nullcontext() if self in sys.meta_path else self._in_place()

    @contextmanager
    def _in_place(self) -> Iterator[None]:
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)

    def _users_spec(self, name: str, path: Any) -> ModuleSpec | None:
        """Find a user's module, under `root` or else by the usual finders. Returns None for a library's module."""
        is_top = "." not in name
        if top_of(name) == "matchbench" or (not is_top and top_of(name) not in self.texts and is_library(name)):
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, Watch) and hasattr(finder, "find_spec"))
        usual = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if is_top and usual and is_library_spec(usual):
            return None
        beside = PathFinder.find_spec(name, [str(self.root)]) if is_top and self.root else None
        spec = beside if beside and (beside.has_location or not usual) else usual
        if spec and spec.has_location:
            self._met.add(name)
        return spec

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        self._users_spec(name, path)
        return None


class Bundle(Watch):
    """A `Watch` with private modules: those in `texts`, and any other of the user's that is not imported yet."""

    def __init__(self, texts: Texts, root: Path | None = None) -> None:
        super().__init__()
        self.texts = {name: text for name, text in texts.items() if text.is_source}
        self.root = root
        self.modules: dict[str, ModuleType] = {}
        # The names of its modules, and of the packages above them.
        self._names = {name.rsplit(".", up)[0] for name in self.texts for up in range(name.count(".") + 1)}
        contents = sorted((name, text.content) for name, text in self.texts.items())
        self._cache = f"plugin-{hashlib.sha256(repr(contents).encode()).hexdigest()[:16]}-{package_digest()}"
        drop_damaged(cache_folder(self._cache))

    @contextmanager
    def _in_place(self) -> Iterator[None]:
        self._names |= self.modules.keys()
        hidden = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(self.modules)
        try:
            with super()._in_place(), cached_under(self._cache):
                yield
        finally:
            self.modules = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
            sys.modules.update(hidden)

    def _namespace(self, name: str) -> ModuleSpec:
        """A package with no `__init__.py`. Its folders are known from the files below it."""
        folders = set()
        for module, text in self.texts.items():
            if module.startswith(f"{name}."):
                depth = module.count(".") - name.count(".") + text.is_package
                folders.add(str(Path(text.path).parents[depth - 1]))
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = sorted(folders)
        return spec

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.texts:
            if any(module.startswith(f"{name}.") for module in self.texts):
                return self._namespace(name)
            spec = self._users_spec(name, path)
            in_shared_package = "." in name and top_of(name) not in self._names
            if spec is None or in_shared_package or not (spec.origin is None or spec.origin.endswith(".py")):
                return spec
            self._names.add(name)
            if spec.origin is None:
                return spec
            self.texts[name] = Text(spec.origin, Path(spec.origin).read_bytes())
        text = self.texts[name]
        return importlib.util.spec_from_file_location(name, text.path, loader=_TextLoader(name, text))
