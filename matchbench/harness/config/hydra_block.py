"""Interpret a config file's `hydra:` block. Hydra only composes here, so matchbench applies each key or rejects it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from matchbench.algorithms.core.errors import InputError

_SUPPORTED_KEYS = ("mode", "run.dir", "sweep.dir", "sweeper.params")
_NOT_SETTINGS = ("runtime", "overrides", "searchpath", "job.override_dirname", "job.config_name")
"""The keys in which Hydra records how it was called. They are ignored."""


class HydraBlock(NamedTuple):
    """The supported settings of a `hydra:` block. `params` is its sweep, written as command-line arguments."""

    is_multirun: bool = False
    params: tuple[str, ...] = ()
    has_run_dir: bool = False
    has_sweep_dir: bool = False

    def folder(self, config: DictConfig, multirun: bool) -> str | None:
        """The run folder that the block names, if any. A sweep prefers `sweep.dir`, and a single run `run.dir`."""
        if self.has_sweep_dir and (multirun or not self.has_run_dir):
            return str(config.hydra.sweep.dir)
        return str(config.hydra.run.dir) if self.has_run_dir else None


def _changed(found: Any, default: Any, key: str = "") -> Iterator[str]:
    """The keys at which two trees of settings differ."""
    if key in _NOT_SETTINGS or found == default:
        return
    if key in _SUPPORTED_KEYS or not (isinstance(found, dict) and isinstance(default, dict)):
        yield key
        return
    for name in found | default:
        yield from _changed(found.get(name), default.get(name), f"{key}.{name}" if key else name)


def _argument(key: str, value: Any) -> str:
    """Write a sweep parameter as an argument. Hydra's grammar reads values as Python prints them, except for None."""
    return f"{key}={'null' if value is None else value}"


def hydra_block(config: DictConfig, plain: DictConfig) -> HydraBlock:
    """Read the `hydra:` keys that the files of `config` set, by comparing it with `plain`, which uses no such files."""
    found: Any = OmegaConf.to_container(config.hydra)
    changed = list(_changed(found, OmegaConf.to_container(plain.hydra)))
    refused = [f"hydra.{key}" for key in changed if key not in _SUPPORTED_KEYS]
    if refused:
        has_launcher = any(key.startswith("hydra.launcher") for key in refused)
        hint = ". To run on a cluster, set engine.address, or start matchbench in your own job" if has_launcher else ""
        shown = "hydra.launcher" if has_launcher else ", ".join(refused[:5])
        raise InputError(
            f"a config file sets {shown}, which matchbench does not use; remove it. Of the hydra block only "
            f"{', '.join(_SUPPORTED_KEYS)} are used{hint}",
        )
    params = found["sweeper"].get("params") or {}
    return HydraBlock(
        is_multirun=getattr(found["mode"], "name", found["mode"]) == "MULTIRUN",
        params=tuple(_argument(key, value) for key, value in params.items()),
        has_run_dir="run.dir" in changed,
        has_sweep_dir="sweep.dir" in changed,
    )
