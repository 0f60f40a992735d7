"""The structured configs: every key that a command takes, with its type and default."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from matchbench.algorithms.core.errors import InputError, at_least, require
from matchbench.harness.config.urls import is_url, without_keys

MAX_REPLICATIONS = 10**12
MAX_SHARDS = 100_000
RAY_JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"
"""Ray sets it for a job that was submitted to a cluster."""
PROFILES = ("quick", "paper")


def _check_profile(profile: str) -> None:
    require(profile in PROFILES, f"profile must be quick or paper, not {profile!r}")


def _check_local(out: str | None, command: str) -> None:
    """For the commands whose files are the input of others."""
    require(
        not is_url(out or ""),
        f"the out of {command} must be a folder of this machine, and {without_keys(out or '')} is a URL; write to a "
        "folder, and copy it afterwards",
    )


@dataclass
class EngineSettings:
    name: str = "auto"
    workers: int | None = None
    address: str | None = None
    time_limit: float | None = None
    retries: int = 3
    wait: float = 600.0
    batch_seconds: float = 1.0
    optimum_time_limit: float | None = None

    def __post_init__(self) -> None:
        require(self.name in ("auto", "ray", "inline"), f"engine must be auto, ray or inline, not {self.name!r}")
        at_least(self, workers=1, retries=0, wait=0, time_limit=0.001, optimum_time_limit=0.001, batch_seconds=0.001)
        for name in ("time_limit", "batch_seconds"):
            require((getattr(self, name) or 0) <= 1e8, f"engine.{name} must be at most 1e8 seconds")
        require(self.name != "inline" or self.address is None, "engine.address needs engine=ray")

    @property
    def is_on_a_cluster(self) -> bool:
        """Whether the workers may be on other machines, which have their own kernels."""
        return self.address is not None or (self.name != "inline" and RAY_JOB_VARIABLE in os.environ)

    @property
    def asks_for_ray(self) -> bool:
        keys = self.workers, self.address, self.time_limit
        return self.name == "ray" or (self.name == "auto" and any(key is not None for key in keys))


@dataclass
class Expectation:
    """What a grid's ratios should be. Unset, `tolerance` is the rounding of `near`, but at most 0.0005."""

    at_least: float | None = None
    at_most: float | None = None
    near: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(value is None or 0 <= value < math.inf, f"expect.{name} must be a ratio from 0 on, not {value}")
        crossed = self.at_most is not None and (self.at_least or 0) > self.at_most
        require(not crossed, "expect.at_least is above expect.at_most")

    def __bool__(self) -> bool:
        return any(value is not None for value in (self.at_least, self.at_most, self.near))


@dataclass
class Settings:
    out: str | None = None
    seed: int = 0
    store: str = "replications"
    engine: EngineSettings = field(default_factory=EngineSettings)

    def __post_init__(self) -> None:
        require(-(2**63) <= self.seed < 2**63, f"seed must fit in 64 bits with its sign, and {self.seed} does not")
        require(self.store in ("replications", "summary"), f"store must be replications or summary, not {self.store!r}")


@dataclass
class GridSettings(Settings):
    """`instances`, `algorithms` and `grids` come from an experiment file, whose sizes may depend on `profile`."""

    model: str | None = None
    instance: dict[str, Any] = field(default_factory=dict)
    algorithm: dict[str, Any] = field(default_factory=dict)
    instances: list[Any] = field(default_factory=list)
    algorithms: list[Any] = field(default_factory=list)
    grids: list[Any] = field(default_factory=list)
    expect: Expectation = field(default_factory=Expectation)
    bound: bool = False
    profile: str = "quick"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_profile(self.profile)


def shard_of(text: str) -> tuple[int, int]:
    """The K and the N of K/N."""
    found = re.fullmatch(r"([0-9]{1,7})/([0-9]{1,7})", text)
    if not found or not int(found[1]) < int(found[2]) <= MAX_SHARDS:
        raise InputError(
            f"shard must be K/N for the Kth of up to {MAX_SHARDS:,} shares, counted from 0, as in shard=0/8 to "
            f"shard=7/8; not {text!r}"
        )
    return int(found[1]), int(found[2])


def check_sampling(replications: int, precision: float | None) -> None:
    require(1 <= replications <= MAX_REPLICATIONS, f"replications must be from 1 to 1e12, not {replications}")
    require(precision is None or 0 < precision < math.inf, f"precision must be above 0, not {precision}")


@dataclass
class RunSettings(GridSettings):
    """Unset, `replications` is 10,000, or as the cap on a run to a `precision`, 100 million.

    `replay` is the number of the one replication to play instead. `shard` is K/N, for the Kth of N shares.
    """

    replications: int | None = None
    precision: float | None = None
    report: bool = True
    replay: int | None = None
    shard: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_sampling(self.cap, self.precision)
        require(0 <= (self.replay or 0) < MAX_REPLICATIONS, f"replay must be from 0 to below 1e12, not {self.replay}")
        if self.shard is not None:
            shard_of(self.shard)
            require(self.replay is None, "replay plays one replication, so it takes no shard")

    @property
    def cap(self) -> int:
        if self.replications is not None:
            return self.replications
        return 10_000 if self.precision is None else 100_000_000


@dataclass
class ExactSettings(GridSettings):
    fractions: bool = True


@dataclass
class CompareSettings(Settings):
    """Unset, `suite` is the one named after the algorithm's model, and `replications` are the suite's."""

    algorithm: dict[str, Any] = field(default_factory=dict)
    suite: str | None = None
    instance: dict[str, Any] = field(default_factory=dict)
    model: str | None = None
    replications: int | None = None
    cache: bool = True
    report: bool = True
    instances: list[Any] = field(default_factory=list)
    algorithms: list[Any] = field(default_factory=list)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_sampling(1 if self.replications is None else self.replications, None)
        require(self.store == "replications", "compare pairs single replications, so it cannot take store=summary")


@dataclass
class PlanSettings(Settings):
    """`objective` and `recourse` are the programme's rules, beside which the plan is set. Unset, they are the UK's."""

    instance: dict[str, Any] = field(default_factory=dict)
    budget: Any = 3
    total: int | None = None
    effort: float = 1.0
    replications: int | None = None
    results: Any = None
    objective: Any = None
    recourse: str | None = None
    report: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_local(self.out, "plan")
        check_sampling(1 if self.replications is None else self.replications, None)


@dataclass
class ReproduceSettings(Settings):
    profile: str = "quick"
    claims: Any = None
    report: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_profile(self.profile)


@dataclass
class SearchSettings(Settings):
    model: str | None = None
    algorithm: dict[str, Any] = field(default_factory=dict)
    against: str | None = None
    vertices: int = 6
    days: int = 2
    chains: int = 8
    rounds: int = 6
    steps: int = 150
    keep: int = 3
    max_states: int = 300_000
    replications: int = 4096
    bound: bool | None = None
    patience: int | None = None
    arrivals: str | None = None
    weighted: bool = False
    bipartite: bool = False
    hidden: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_local(self.out, "search")
        at_least(self, chains=1, rounds=1, steps=1, keep=1, max_states=1, replications=64, patience=1)
        self.against = self.against or ("bound" if self.patience else "opt")
        require(self.against in ("opt", "best", "bound"), f"against must be opt, best or bound, not {self.against!r}")
        require(3 <= self.vertices <= 2000, f"vertices must be from 3 to 2,000, not {self.vertices}")
        require(2 <= self.days <= 30, f"days must be from 2 to 30, not {self.days}")
        orders = (None, "iid", "random_order", "listed")
        require(self.arrivals in orders, f"arrivals must be iid, random_order or listed, not {self.arrivals!r}")
        require(self.chains <= 100_000, "chains must be at most 100,000")


SCHEMAS: dict[str, type[Settings]] = {
    "run": RunSettings,
    "compare": CompareSettings,
    "exact": ExactSettings,
    "plan": PlanSettings,
    "reproduce": ReproduceSettings,
    "search": SearchSettings,
}


def _plain(value: Any) -> Any:
    """A value as YAML can hold it. Anything else, such as a class or a graph, becomes its text."""
    if isinstance(value, Settings | EngineSettings | Expectation):
        value = vars(value)
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items() if key != "_about_"}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if type(value) in (int, float, bool, str, type(None)) else str(value)


def _targets_in(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _targets_in(item)
    elif isinstance(value, dict):
        if "_target_" in value:
            yield str(value["_target_"])
        yield from _targets_in(list(value.values()))


def targets_of(jobs: Sequence[Settings]) -> list[str]:
    """Every `_target_` that the jobs name, at any depth."""
    return list(_targets_in(_plain(list(jobs))))


def as_yaml(jobs: Sequence[Settings]) -> str:
    """The composed config, with one document for each job."""
    import yaml

    documents = [_plain(job) | {"out": job.out and without_keys(str(job.out))} for job in jobs]
    # libyaml is ten times as fast, but takes no file name that the locale could not decode.
    with suppress(AttributeError, UnicodeError):
        return yaml.dump_all(documents, Dumper=yaml.CSafeDumper, sort_keys=False, allow_unicode=True)
    return yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True)
