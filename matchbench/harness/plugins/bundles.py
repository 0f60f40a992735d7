"""A plug-in's source files, and the modules made of them.

Two plug-ins may well have modules of the same names, so each has its own, and they are in `sys.modules` only
while its code runs. They are made from the very text that was hashed, so an edit in mid-run changes nothing.
"""

import ast
import hashlib
import importlib.abc
import importlib.machinery
import importlib.util
import linecache
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from matchbench.algorithms.jit import cached_under
from matchbench.algorithms.sources import package_digest

Sources = dict[str, tuple[str, bytes]]
"""The path and text of each module of a plug-in, by module name."""
INSTALLED = ("site-packages", "dist-packages")


def file_of(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next((p for p in (stem / "__init__.py", stem.parent / f"{stem.name}.py") if p.is_file()), None)


def _imports(module: str, path: Path, text: bytes) -> Iterator[str]:
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(text, str(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                parent = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (parent, *(f"{parent}.{alias.name}" for alias in node.names))


def gather(module: str, root: Path) -> Sources:
    """A module, and those that it imports from the same folder (or, if installed, the same package)."""
    installed = root.name in INSTALLED
    sources: Sources = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in sources or top in ("", "matchbench") or (installed and top != module.partition(".")[0]):
            continue
        if path := file_of(name, root):
            sources[name] = str(path), path.read_bytes()
            waiting += [name.rpartition(".")[0], *_imports(name, path, sources[name][1])]
    return sources


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="matchbench-code-")


class Bundle(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, sources: Sources) -> None:
        self.sources, self.modules = sources, dict[str, ModuleType]()
        texts = [(name, text) for name, (_, text) in sorted(sources.items())]
        self.digest = hashlib.sha256(repr(texts).encode()).hexdigest()[:16]
        # The names of its modules, and of the packages above them.
        self._names = {name.rsplit(".", up)[0] for name in sources for up in range(name.count(".") + 1)}

    def __reduce__(self) -> tuple[Any, ...]:
        return bundle_of, (self.sources,)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Imports find this bundle's modules. Numba's cache is keyed on all its text, and on ours."""
        if sys.meta_path[0] is self:
            yield
            return
        names = self._names | self.modules.keys()
        hidden = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        try:
            with cached_under(f"plugin-{self.digest}-{package_digest()}"):
                yield
        finally:
            sys.meta_path.remove(self)
            self.modules = {name: sys.modules.pop(name) for name in names if name in sys.modules}
            sys.modules.update(hidden)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        is_package = any(other.startswith(f"{name}.") for other in self.sources)
        if name not in self.sources and not is_package:
            return None
        spec = importlib.machinery.ModuleSpec(name, self, is_package=is_package)
        if name in self.sources and self.sources[name][0].endswith("__init__.py"):
            spec.submodule_search_locations = [str(Path(self.sources[name][0]).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ not in self.sources:
            return
        name, text = self.sources[module.__name__]
        if not (Path(name).is_file() and Path(name).read_bytes() == text):
            # Numba's cache and tracebacks both want a real file.
            name = str(Path(_scratch().name, f"{hashlib.sha256(text).hexdigest()[:8]}-{Path(name).name}"))
            Path(name).write_bytes(text)
        module.__file__ = name
        linecache.checkcache(name)
        exec(compile(text, name, "exec", dont_inherit=True), module.__dict__)


@lru_cache(maxsize=256)
def _bundle(sources: tuple[tuple[str, tuple[str, bytes]], ...]) -> Bundle:
    return Bundle(dict(sources))


def bundle_of(sources: Sources) -> Bundle:
    """The same text gives the same modules, so nothing is imported or compiled twice."""
    return _bundle(tuple(sorted(sources.items())))
