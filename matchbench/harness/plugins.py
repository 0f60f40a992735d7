"""Load users' code by `_target_`, and carry it to workers that cannot see its files."""

import ast
import hashlib
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import inspect
import linecache
import pickle
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.sources import PACKAGE, module_digest

Sources = dict[str, tuple[str, bytes]]
"""The path and text of each module of a plug-in, by module name."""
_INSTALLED = ("site-packages", "dist-packages")


def explain(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code."""
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((str(PACKAGE), sys.prefix, sys.base_prefix, "<"))
    ]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:600]}{place}"


def _file_of(module: str, root: Path) -> Path | None:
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


def _gather(module: str, root: Path) -> Sources:
    """A module, and those that it imports from the same folder (or, if installed, the same package)."""
    installed = root.name in _INSTALLED
    sources: Sources = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in sources or top in ("", "matchbench") or (installed and top != module.partition(".")[0]):
            continue
        if path := _file_of(name, root):
            sources[name] = str(path), path.read_bytes()
            waiting += [name.rpartition(".")[0], *_imports(name, path, sources[name][1])]
    return sources


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="matchbench-code-")


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports plug-ins from the very text that was hashed, so an edit in mid-run changes nothing."""

    def __init__(self) -> None:
        self.sources: Sources = {}

    def use(self, sources: Sources) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        if any(self.sources.get(name, source) != source for name, source in sources.items()):
            for name in sources:
                sys.modules.pop(name, None)
        self.sources |= sources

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


_importer = _Importer()


def _locate(target: str, folders: Sequence[Path]) -> tuple[str, str, Path | None]:
    """The module, attribute and folder of `module.Name` or `path/file.py:Name`; no folder if it is installed."""
    place, _, attribute = target.rpartition(":" if ":" in target else ".")
    require(place and attribute, f"_target_ must be module.Name or path/file.py:Name, not {target!r}")
    roots = [Path.cwd(), *folders, *(folder.parent for folder in folders)]
    if place.endswith(".py"):
        for path in (root / Path(place).expanduser() for root in roots):
            if path.is_file():
                require("." not in path.stem, f"{place}: the name of a Python file cannot hold another dot")
                return path.stem, attribute, path.parent.resolve()
        raise InputError(f"_target_ {target}: there is no file {place}")
    top = place.partition(".")[0]
    for root in () if top == "matchbench" else (*roots, *map(Path, sys.path)):
        if _file_of(place, root):
            return place, attribute, None if root.name in _INSTALLED else root.resolve()
    require(
        top and importlib.util.find_spec(top),
        f"_target_ {target}: no module {place} in this folder, the config folder or Python's path",
    )
    return place, attribute, None


def load_target(target: Any, folders: Sequence[Path] = ()) -> Any:
    """The class or function that a `_target_` names, as its file now stands."""
    require(isinstance(target, str), f"_target_ must be text, not {target!r}")
    try:
        module, attribute, root = _locate(target, folders)
        if root:
            top = module.partition(".")[0]
            require(
                top not in sys.stdlib_module_names,
                f"_target_ {target}: {top} is a module of Python's; rename it",
            )
            sources = _gather(module, root)
            if module not in _importer.sources:
                sys.modules.pop(module, None)
            _importer.use(sources)
        loaded = importlib.import_module(module)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"_target_ {target} cannot be imported: {explain(error)}") from None
    require(callable(getattr(loaded, attribute, None)), f"_target_ {target}: there is no {attribute} in it")
    return getattr(loaded, attribute)


class Code(NamedTuple):
    """What defines a class: its version, and the sources that a worker needs to import it."""

    version: str
    sources: Sources


def code_of(kind: type) -> Code:
    name = kind.__module__
    if name.startswith("matchbench."):
        return Code(module_digest(name), {})
    bases = [module_digest(base.__module__) for base in kind.__mro__ if base.__module__.startswith("matchbench.")]
    module, sources, extra = sys.modules.get(name), {}, b""
    file = getattr(module, "__file__", None)
    if name in _importer.sources and isinstance(getattr(module, "__loader__", None), _Importer):
        file = _importer.sources[name][0]
    if file and Path(file).suffix == ".py" and Path(file).is_file():
        path = Path(file).resolve()
        depth = name.count(".") + (path.name == "__init__.py")
        sources = _gather(path.stem if name == "__main__" else name, path.parents[depth])
    if not isinstance(getattr(module, "__loader__", None), _Importer):
        # The caller imported this, perhaps before an edit, or typed it into a notebook.
        extra = _fingerprint(kind) if sources else cloudpickle.dumps(kind)
    texts = [text for _, (_, text) in sorted(sources.items())]
    version = hashlib.sha256(repr((bases, texts, extra)).encode()).hexdigest()[:16]
    return Code(version, {k: v for k, v in sources.items() if not (name == "__main__" and v[0] == str(path))})


def _fingerprint(kind: type) -> bytes:
    """The bytecode and constants of a class's methods, as they are in memory."""

    def of_code(code: Any) -> Any:
        constants = [
            of_code(c) if inspect.iscode(c) else sorted(map(repr, c)) if isinstance(c, frozenset) else c
            for c in code.co_consts
        ]
        return code.co_code, code.co_names, constants

    members = (getattr(member, "py_func", member) for _, member in inspect.getmembers(kind))
    return repr([of_code(member.__code__) for member in members if inspect.isfunction(member)]).encode()


class Parcel(NamedTuple):
    """An object with the code that defines it."""

    sources: Sources
    pickled: bytes

    @classmethod
    def of(cls, value: object, code: Code) -> "Parcel":
        try:
            return cls(code.sources, cloudpickle.dumps(value))
        except Exception as error:
            raise InputError(f"{type(value).__name__} cannot be sent to workers: {explain(error)}") from None

    def open(self) -> Any:
        missing = {name: source for name, source in self.sources.items() if name not in sys.modules}
        _importer.use(
            {name: self.sources[name] for name in self.sources if name in missing or name in _importer.sources}
        )
        return pickle.loads(self.pickled)
