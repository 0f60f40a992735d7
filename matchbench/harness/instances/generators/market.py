"""`instance=market`: a dynamic kidney exchange, whose pairs come from a synthetic population or a pool's file."""

import inspect
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, part_of, with_note, with_part
from matchbench.algorithms.core.part import check_chances, check_minima
from matchbench.algorithms.kidney.keys import both_ways
from matchbench.algorithms.kidney.pool import empty_pool, exchange_of
from matchbench.algorithms.kidney.populations import saidman, uk
from matchbench.algorithms.models.market.part import Dated, Dates, MarketPart, Optimum, StayLaw
from matchbench.algorithms.models.market.synthetic import Synthetic
from matchbench.harness.config import signatures
from matchbench.harness.config.yaml_files import unknown
from matchbench.harness.instances.readers.file_keys import FILE_KEYS
from matchbench.harness.instances.readers.files import FileTarget, load_file, read_file
from matchbench.harness.instances.readers.reading import Account, Reading, listed

_NEWCOMERS = {"uniform": None, "saidman": saidman.newcomers, "uk": uk.newcomers}
_SWAP_CAPS = (2, 0)
"""The default caps on the lengths of cycles and chains: two-way swaps only."""
_DEFAULTS = {"arrival_rate": 10.0, "mean_stay": 12.0, "horizon": 60.0, "density": 0.04}
_WARM_UP_SHARE = 0.2
"""The default warm-up with random arrivals, as a fraction of the horizon. Statistics are collected after it."""
_MAX_DRAIN_SHARE = 0.1
"""If more than this fraction of the measured time comes after the last arrival, a note says so."""
_LIMIT = 1e15
"""The upper limit of a time or a rate, so that squared sums stay finite. The lower limit is its inverse."""


class _Keys(NamedTuple):
    """The market's own keys, which conf/instance/market.yaml describes. Those that are None were not set."""

    population: str | Path = "uniform"
    arrival_rate: float | None = None
    altruist_rate: float | None = None
    stays: StayLaw = "exponential"
    mean_stay: float | None = None
    horizon: float | None = None
    warm_up: float | None = None
    density: float | None = None
    warning: bool = True
    optimum: Optimum = "auto"
    dates: bool = True

    def check(self) -> None:
        for name in ("arrival_rate", "mean_stay", "horizon"):
            value = getattr(self, name)
            require(value is None or value > 0, f"instance.{name} must be above 0, not {value}")
            require(
                value is None or 1 / _LIMIT <= value <= _LIMIT,
                f"instance.{name} must be from {1 / _LIMIT:g} to {_LIMIT:g}, not {value}; use another unit of time",
            )
        check_minima(self, altruist_rate=0, warm_up=0)
        check_chances(self, "density")
        require(
            self.density is None or self.population == "uniform", "instance.density is for instance.population=uniform"
        )
        require(
            self.mean_stay is None or self.stays != "endless",
            "instance.mean_stay does not go with instance.stays=endless",
        )

    def value(self, name: str) -> float:
        given = getattr(self, name)
        return _DEFAULTS[name] if given is None else float(given)

    def part(self, synthetic: Synthetic | None, altruist_rate: float, horizon: float, warm_up: float) -> MarketPart:
        """The market's part of the instance. `warm_up` is the default, for when `instance.warm_up` is not set."""
        if self.warm_up is not None:
            warm_up = self.warm_up
        require(warm_up < horizon, f"instance.warm_up ({warm_up:g}) must be below instance.horizon ({horizon:g})")
        flow = self.value("arrival_rate"), altruist_rate, self.stays, self.value("mean_stay"), horizon
        return MarketPart(synthetic, *flow, warm_up, self.warning, self.optimum)


def _time(value: float) -> str:
    """Format a time with at least two decimals' precision, however large it is."""
    whole_digits = len(str(int(value)))
    return f"{value:.{max(whole_digits + 2, 6)}g}"


def _window_in_words(part: MarketPart) -> str:
    return f"loss, wait and the pool's size are counted from time {_time(part.warm_up)} to {_time(part.horizon)}"


def _stays_in_words(part: MarketPart) -> str:
    if part.stays == "endless":
        return "stay until the horizon"
    return f"stay for {part.mean_stay:g}" + (" on average" if part.stays == "exponential" else "")


def _with_random_arrivals(pool: Instance, keys: _Keys, synthetic: Synthetic | None, altruist_rate: float) -> Instance:
    """The market in which newcomers arrive at random."""
    horizon = keys.value("horizon")
    part = keys.part(synthetic, altruist_rate, horizon, _WARM_UP_SHARE * horizon)
    who = f"{part.arrival_rate:g} pairs" + (f" and {altruist_rate:.3g} altruists" if altruist_rate else "")
    note = f"{who} arrive in a unit of time, and {_stays_in_words(part)}; {_window_in_words(part)}"
    return with_part(with_note(pool, note), part)


def _synthetic(keys: _Keys, reading: Reading) -> Instance:
    newcomers = _NEWCOMERS[str(keys.population)]
    altruist_rate = keys.altruist_rate or 0.0
    require(
        not altruist_rate or (reading.caps and reading.caps[1]),
        "instance.altruist_rate needs instance.max_chain, such as 3",
    )
    synthetic = Synthetic(newcomers=newcomers) if newcomers else Synthetic(keys.value("density"))
    return _with_random_arrivals(empty_pool(reading.caps or _SWAP_CAPS), keys, synthetic, altruist_rate)


def _as_arcs(pool: Instance, reading: Reading) -> Instance:
    """A file's graph as a pool of arcs. If no cap is set and no row has its reverse, the rows are two-way swaps."""
    caps = reading.caps or _SWAP_CAPS
    rules = pool.exchange
    if rules is None:
        return both_ways(pool, caps)
    forward = pool.u.astype(np.int64) * pool.n + pool.v
    has_swaps = np.isin(pool.v.astype(np.int64) * pool.n + pool.u, forward).any()
    if reading.caps or has_swaps or rules.donors or rules.altruist.any():
        return pool
    swaps = both_ways(pool, caps)
    note = "no row has its reverse, so each was taken for a two-way swap; with instance.max_cycle they are arcs"
    return swaps.replace(exchange=rules, notes=(*pool.notes, note))


def _copies(pool: Instance, keys: _Keys, reading: Reading) -> Instance:
    """The market whose newcomers are random copies of the people in a file."""
    altruists = int(exchange_of(pool).altruist.sum())
    require(
        altruists or not keys.altruist_rate, f"instance.altruist_rate is set, but {keys.population} has no altruists"
    )
    altruist_rate = keys.altruist_rate
    if altruist_rate is None:
        has_chains = reading.caps and reading.caps[1]
        altruist_rate = keys.value("arrival_rate") * altruists / (pool.n - altruists) if has_chains else 0.0
    pool = with_note(pool, "each newcomer is a copy of one of its people, drawn at random")
    return _with_random_arrivals(pool, keys, None, altruist_rate)


def _notes_on_left_out(pool: Instance, dates: Dates, horizon: float) -> Iterator[str]:
    reasons = {
        "have no arrival": np.isnan(dates.arrival),
        "leave at the moment at which they arrive": dates.departure == dates.arrival,
        "arrive at the horizon or after it": dates.arrival >= horizon,
    }
    for reason, applies in reasons.items():
        if applies.any():
            names = listed(pool.labels[v] for v in np.flatnonzero(applies).tolist())
            yield f"{int(applies.sum()):,} of its people {reason}, and were left out: {names}"


def _notes_on_draining(dates: Dates, part: MarketPart) -> Iterator[str]:
    """Warn if the last departure is long after the last arrival, since the emptying pool then lowers the means."""
    arrivals = np.unique(dates.arrival[~np.isnan(dates.arrival)])
    last = float(arrivals[-1])
    share = (part.horizon - max(last, part.warm_up)) / (part.horizon - part.warm_up)
    if share <= _MAX_DRAIN_SHARE or len(arrivals) < 2:
        return
    # Suggest a round horizon that is about one mean interarrival time after the last arrival.
    gap = (last - part.start) / (len(arrivals) - 1)
    step = 10.0 ** math.floor(math.log10(gap))
    shorter = math.ceil((last + gap) / step) * step
    if part.warm_up < shorter < part.horizon:
        yield (
            f"nobody arrives after time {_time(last)}, so the pool only drains for {share:.0%} of the time that is "
            f"counted, which lowers its mean size; instance.horizon={shorter:.15g} stops soon after the last arrival"
        )


def _replayed_part(keys: _Keys, dates: Dates, path: str) -> MarketPart:
    start = float(np.nanmin(dates.arrival))
    horizon = keys.horizon or float(np.nanmax(np.concatenate([dates.arrival + 1, dates.departure])))
    require(start < horizon, f"nobody in {path} arrives before instance.horizon; the first comes at {_time(start)}")
    part = keys.part(None, 0.0, horizon, start)
    return replace(part, start=start, warm_up=max(part.warm_up, start))


def _replay(pool: Instance, keys: _Keys, dates: Dates, path: str) -> Instance:
    """The market in which a file's people arrive on their recorded dates. `path` is the file with the dates."""
    for name in ("arrival_rate", "altruist_rate"):
        require(
            getattr(keys, name) is None,
            f"{path} has dates, which leave instance.{name} nothing to draw; leave it out, or set "
            "instance.dates=false to draw newcomers from the file's people",
        )
    comes = ~np.isnan(dates.arrival)
    require(comes.any(), f"{path} gives nobody an arrival; instance.dates=false draws newcomers from its people")
    is_open = comes & np.isnan(dates.departure)
    require(
        keys.mean_stay or keys.stays == "endless" or not is_open.any(),
        f"{path} gives no departure for {int(is_open.sum()):,} of its people; set instance.mean_stay to "
        "draw their stays, or instance.stays=endless to keep them until the horizon"
        + (". If a column has the departures, instance.departure_column names it" if is_open[comes].all() else ""),
    )
    part = _replayed_part(keys, dates, path)
    notes = [f"its dates are replayed, and all who are left go at the horizon; {_window_in_words(part)}"]
    if keys.warm_up and keys.warm_up < part.start:
        notes.append(f"instance.warm_up is a time on the file's clock, and {keys.warm_up:g} is before anyone arrives")
    notes += _notes_on_left_out(pool, dates, part.horizon)
    if keys.horizon is None:
        notes += _notes_on_draining(dates, part)
    if is_open.any():
        notes.append(f"the {int(is_open.sum()):,} people without a departure {_stays_in_words(part)}")
    elif keys.mean_stay:
        notes.append("instance.mean_stay is unused, since everyone has a departure")
    part = replace(part, is_fixed_replay=keys.stays != "exponential" or not is_open.any())
    return with_part(pool.replace(notes=(*pool.notes, *notes)), part)


def _without_dates(pool: Instance, keys: _Keys, account: Account) -> Instance:
    """Refuse a pool that seems to have unrecognised dates. If the user set an arrival rate, only add a note."""
    if not account.possible_dates:
        return pool
    problem = (
        f"{' and '.join(account.possible_dates[:2])} may hold dates, but no column is known for the arrivals. To "
        "replay dates, name their columns in the table instance.vertices with instance.arrival_column and "
        "instance.departure_column; instance.dates=false draws newcomers at random"
    )
    require(keys.arrival_rate is not None, f"{account.name}: {problem}")
    return with_note(pool, problem)


def _checked_keys(arguments: dict[str, Any]) -> tuple[_Keys, Any]:
    """The market's own keys, and the file keys that were set for reading its population."""
    own = {key: arguments[key] for key in _Keys._fields}
    population = own["population"]
    require(
        isinstance(population, str | os.PathLike), f"instance.population must be a name or a file, not {population!r}"
    )
    keys = _Keys(**own | {"population": os.fspath(population)})
    keys.check()
    file_keys = {key: value for key, value in arguments.items() if key not in own}
    if unknown_keys := file_keys.keys() - {*FILE_KEYS}:
        raise unknown("key", f"instance.{min(unknown_keys)}", [f"instance.{key}" for key in (*own, *FILE_KEYS)])
    checked = signatures.checked(read_file, file_keys | {"path": ""}, "instance.")
    return keys, {key: checked[key] for key, value in file_keys.items() if value is not None}


def _load(arguments: dict[str, Any], reading: Reading) -> tuple[Instance, Account | None]:
    """The market, and the account of reading its population if that is a file. `reading` reflects the common keys."""
    keys, file_keys = _checked_keys(arguments)
    population = str(keys.population)
    if population in _NEWCOMERS:
        require(not file_keys, f"instance.{min(file_keys, default='')} is for a population that is a file")
        return _synthetic(keys, reading), None
    path = os.path.expanduser(population)
    if population.isidentifier() and not os.path.exists(path):
        raise unknown("instance.population", population, [*_NEWCOMERS, "the path of a pool's file"])
    for_market = replace(reading, keys=file_keys, caps=reading.caps or _SWAP_CAPS, dates=keys.dates)
    # With a horizon and no keys for stays, a departure in the year 9999 is kept: it is just after the horizon.
    has_only_a_horizon = keys.horizon is not None and not keys.mean_stay and keys.stays != "endless"
    for_market = replace(for_market, keeps_open_ends=has_only_a_horizon)
    graph, account = load_file(path, for_market)
    require(graph.lifetimes is None, f"{path} has lifetimes, which instance.lifetimes=none drops")
    pool = _as_arcs(graph, reading)
    dated = part_of(pool, Dated)
    if dated is None:
        return _copies(_without_dates(pool, keys, account), keys, reading), account
    if "departure" not in account.origins and account.possible_dates:
        note = f"{account.possible_dates[0]} may hold the departures; if so, set instance.departure_column"
        pool = with_note(pool, note)
    is_in_table = "arrival" in account.origins
    return _replay(pool, keys, dated.dates, str(file_keys["vertices"]) if is_in_table else path), account


_FILE_KEYS = inspect.Parameter("file_keys", inspect.Parameter.VAR_KEYWORD)
market = FileTarget(_load, [*inspect.signature(_Keys).parameters.values(), _FILE_KEYS])
"""The target of `instance=market`."""
