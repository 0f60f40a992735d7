"""The `hydra:` block of a config file. Hydra only composes here, so we do what the block asks, or refuse it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from matchbench.algorithms.core.errors import InputError

_HONOURED = ("mode", "run.dir", "sweep.dir", "sweeper.params")
_NOT_SETTINGS = ("runtime", "overrides", "searchpath", "job.override_dirname", "job.config_name")
"""Where Hydra records how it was called."""


class HydraBlock(NamedTuple):
    """`params` are its sweep, as arguments of the command line."""

    is_multirun: bool = False
    params: tuple[str, ...] = ()
    has_run_dir: bool = False
    has_sweep_dir: bool = False

    def folder(self, config: DictConfig, multirun: bool) -> str | None:
        """The folder that it names. A sweep prefers `sweep.dir`, and a single run `run.dir`."""
        if self.has_sweep_dir and (multirun or not self.has_run_dir):
            return str(config.hydra.sweep.dir)
        return str(config.hydra.run.dir) if self.has_run_dir else None


def _changed(found: Any, usual: Any, key: str = "") -> Iterator[str]:
    """The keys at which two trees of settings differ."""
    if key in _NOT_SETTINGS or found == usual:
        return
    if key in _HONOURED or not (isinstance(found, dict) and isinstance(usual, dict)):
        yield key
        return
    for name in found | usual:
        yield from _changed(found.get(name), usual.get(name), f"{key}.{name}" if key else name)


def _argument(key: str, value: Any) -> str:
    """Hydra writes a value as Python prints it, which its grammar reads but for None."""
    return f"{key}={'null' if value is None else value}"


def hydra_block(config: DictConfig, plain: DictConfig) -> HydraBlock:
    """What the files of `config` have set, against the `plain` config that has none of them."""
    found: Any = OmegaConf.to_container(config.hydra)
    changed = list(_changed(found, OmegaConf.to_container(plain.hydra)))
    refused = [f"hydra.{key}" for key in changed if key not in _HONOURED]
    if refused:
        has_launcher = any(key.startswith("hydra.launcher") for key in refused)
        hint = ". To run on a cluster, set engine.address, or start matchbench in your own job" if has_launcher else ""
        shown = "hydra.launcher" if has_launcher else ", ".join(refused[:5])
        raise InputError(
            f"a config file sets {shown}, which matchbench does not use; remove it. Of the hydra block only "
            f"{', '.join(_HONOURED)} are used{hint}",
        )
    params = found["sweeper"].get("params") or {}
    return HydraBlock(
        is_multirun=getattr(found["mode"], "name", found["mode"]) == "MULTIRUN",
        params=tuple(_argument(key, value) for key, value in params.items()),
        has_run_dir="run.dir" in changed,
        has_sweep_dir="sweep.dir" in changed,
    )
