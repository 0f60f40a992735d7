"""Distinguish installed libraries from the user's own modules, and identify each library's installed release."""

import base64
import csv
import hashlib
import importlib.metadata
import importlib.util
import re
import sys
import sysconfig
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from matchbench.algorithms.jit.sources import package_digest

_INSTALLED = frozenset({"site-packages", "dist-packages"})
_STANDARD = tuple({f"{sysconfig.get_path(name)}/" for name in ("stdlib", "platstdlib")})


class Library(NamedTuple):
    """The installed release of a library."""

    version: str
    """The version of its distribution, or empty if it has none."""
    content: str
    """A hash of its files, and of the versions of what it requires."""
    is_replaced: bool = False
    """Whether it has changed on disk since it was imported, so that the running code may be of either release."""


_first_seen: dict[str, tuple[ModuleType | None, Library]] = {}
"""What was on disk when each library was first asked about, with its module if that had been imported."""


def top_of(module: str) -> str:
    return module.partition(".")[0]


def is_ours(name: str) -> bool:
    """Whether a module, or a `_target_`, is part of matchbench. A name with a colon may be the path of any file."""
    return top_of(name) == "matchbench" and ":" not in name


def spec_of(top: str) -> ModuleSpec | None:
    """Where a top-level module is, or would be imported from. Nothing is imported."""
    try:
        return importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None


def _places(spec: ModuleSpec | None) -> list[Path]:
    """A package's folders, or a module's file."""
    if spec is None:
        return []
    if spec.submodule_search_locations is not None:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec.origin and spec.has_location else []


@lru_cache(maxsize=4096)
def _tops_in(record: Path, written: int) -> frozenset[str]:
    """The top-level files and folders that a RECORD lists. `written`, its modification time, invalidates the cache."""
    return frozenset(re.findall(r"(?m)^[^/,\n]+", record.read_text(encoding="utf-8", errors="replace")))


def _records_of(place: Path) -> list[Path]:
    """The RECORD files of the distributions that installed a top-level package or module."""
    records = sorted(place.parent.glob("*.dist-info/RECORD"))
    return [record for record in records if place.name in _tops_in(record, record.stat().st_mtime_ns)]


def is_installed(place: Path) -> bool:
    """Whether a top-level package or module came with Python or from an installer. An editable install did not."""
    return str(place).startswith(_STANDARD) or not _INSTALLED.isdisjoint(place.parts) or _has_record(place)


@lru_cache(maxsize=4096)
def _has_record(place: Path) -> bool:
    return bool(_records_of(place))


def is_library_spec(spec: ModuleSpec) -> bool:
    """Whether a top-level module's spec is that of a built-in module or an installed library."""
    return spec.origin in ("built-in", "frozen") or any(map(is_installed, _places(spec)))


def is_library(module: str | None) -> bool:
    """Whether a module is part of Python, of matchbench or of an installed library."""
    top = top_of(module or "__main__")
    if top in ("matchbench", "__main__"):
        return top == "matchbench"
    spec = spec_of(top)
    return is_library_spec(spec) if spec else top in sys.stdlib_module_names


def _file_hash(path: Path) -> str:
    """A file's hash, in the format of a RECORD."""
    digest = hashlib.sha256(path.read_bytes()).digest()
    return "sha256=" + base64.urlsafe_b64encode(digest).decode().rstrip("=")


def _recorded_files(record: Path, place: Path) -> dict[str, str]:
    """The hash of each file under `place`. A module that was written after it was installed is read again."""
    installed = record.stat().st_mtime_ns
    hashes = {}
    for name, recorded, *_ in filter(None, csv.reader(record.read_text(encoding="utf-8").splitlines())):
        if name.partition("/")[0] != place.name or name.endswith(".pyc"):
            continue
        hashes[name] = recorded
        if name.endswith(".py"):
            with suppress(OSError):
                if not recorded or (place.parent / name).stat().st_mtime_ns > installed:
                    hashes[name] = _file_hash(place.parent / name)
    return hashes


def _unrecorded_files(place: Path) -> dict[str, str]:
    files = [place] if place.is_file() else [*place.rglob("*.py"), *place.rglob("*.so")]
    return {str(path.relative_to(place.parent)): _file_hash(path) for path in files}


def _with_requirements(distributions: list[importlib.metadata.Distribution]) -> dict[str, str]:
    """The versions of some distributions and of all that they require, without extras."""
    versions = {}
    asked = set()
    waiting = list(distributions)
    while waiting:
        metadata = waiting.pop().metadata
        versions[metadata["Name"]] = metadata["Version"]
        for requirement in metadata.get_all("Requires-Dist") or ():
            name = re.split(r"[^\w.-]", requirement)[0]
            if name not in asked and not re.search(r"\bextra\s*==", requirement):
                asked.add(name)
                waiting += importlib.metadata.distributions(name=name)
    return versions


def _on_disk(top: str) -> Library:
    if top == "matchbench":
        return Library("", package_digest())
    if top in sys.stdlib_module_names:
        return Library("", "Python {}.{}".format(*sys.version_info))
    files: dict[str, str] = {}
    distributions: list[importlib.metadata.Distribution] = []
    for place in _places(spec_of(top)):
        records = _records_of(place)
        for record in records:
            files |= _recorded_files(record, place)
            distributions.append(importlib.metadata.PathDistribution(record.parent))
        if not records:
            files |= _unrecorded_files(place)
    content = sorted(files.items()), sorted(_with_requirements(distributions).items())
    version = ", ".join(distribution.version for distribution in distributions)
    return Library(version, hashlib.sha256(repr(content).encode()).hexdigest()[:16])


def library(top: str) -> Library:
    """The release of the library that this process uses under a top-level name."""
    now = _on_disk(top)
    module = sys.modules.get(top)
    earlier_module, first = _first_seen.get(top, (module, now))
    if module is None or earlier_module not in (None, module):
        first = now
    _first_seen[top] = module, first
    # If the library was replaced before the first check, the imported module's `__version__` still shows it.
    reported = str(getattr(module, "__dict__", {}).get("__version__", now.version))
    content = f"{now.content} {reported}" if now.version and reported != now.version else now.content
    return Library(now.version, content, is_replaced=first != now)


def replaced_since_import() -> list[str]:
    """The libraries of users' code that this process has imported, and that have since changed on disk."""
    return [top for top in list(_first_seen) if top in sys.modules and library(top).is_replaced]
