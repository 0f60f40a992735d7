"""A pool of any size behind the engine's messages, in a process of its own. Its workers only wait.

A batch is answered after the time that its replications would take, with made-up results of the real size. The driver,
the scheduler and the store cannot tell, but the folder that they write is of no use. Ray and the network are left out.
"""

import hashlib
import heapq
import multiprocessing
import pickle
import random
import time
from fractions import Fraction
from multiprocessing.connection import Connection
from queue import Empty, Queue
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.protocol import Outcome
from matchbench.harness.engine.batches import MIN_ROWS_TO_ENCODE, Batch, Batches, BatchResult, Played
from matchbench.harness.engine.jobs import Call
from matchbench.harness.engine.messages import Close, Closed, Done, Hosts, Open, Ready, Resized, Run
from matchbench.harness.engine.naming import Named, Naming
from matchbench.harness.instances.building.points import Keys
from matchbench.harness.instances.building.recipes import plain_parameters
from matchbench.harness.store.parts import Part, Rows, Segment, encode
from matchbench.harness.store.tally import Tally

_CORES_OF_A_HOST = 32
_NAMING_SECONDS = 0.001
"""For each graph."""


class Load(NamedTuple):
    workers: int
    seconds: float
    """Of one replication of one cell, or of one call. Each job's time varies around that by up to a half."""
    rows: Rows
    """Real replications, of which the made-up ones are copies."""


class Usage(NamedTuple):
    busy: float
    """The share of the workers' time that they had a job, from the start of the pool to the end of its last job."""
    seconds: float
    jobs: int
    megabytes: float


class _Results:
    """Makes up each job's result, and says how long a worker would have taken."""

    def __init__(self, load: Load) -> None:
        self._load = load
        self._random = random.Random(0)
        self._tally = Tally.of(1, 0, load.rows.opt, Outcome(load.rows.alg, load.rows.queries, 1))
        self._part = encode([Segment("", 0, 0.0, "", self._tally)], [load.rows]).data
        self._description: Any = None

    def _tally_of(self, count: int, block: int) -> Tally:
        share = count / self._tally.count
        sums = {name: Fraction(float(total) * share) for name, total in self._tally.sums.items()}
        return Tally(block, count, count // block, sums, dict(self._tally.peaks))

    def _batch(self, batch: Batch, pace: float, host: str) -> BatchResult:
        cost = pace * len(batch.cells)
        is_nearly_whole = batch.count * cost < 1.25 * batch.seconds
        done = batch.count if is_nearly_whole else max(int(batch.seconds / cost), 1)
        segments = [Segment(x.name, batch.first, done * pace, host, self._tally_of(done, x.block)) for x in batch.cells]
        return BatchResult(done, cost, segments, [], {}, {}, done * cost)

    def _content(self, segments: list[Segment]) -> Part | list[Rows]:
        count = sum(segment.tally.count for segment in segments)
        if count < MIN_ROWS_TO_ENCODE:
            return [Rows(*(np.array(x[: segment.tally.count]) for x in self._load.rows)) for segment in segments]
        size = len(self._part) * count // self._tally.count
        return Part("0" * 16, (self._part * (size // len(self._part) + 1))[:size])

    def _batches(self, job: Batches, pace: float, host: str) -> tuple[Played, float]:
        results: list[Any] = []
        seconds = 0.0
        for batch in job.batches:
            results.append(self._batch(batch, pace, host))
            seconds += results[-1].seconds
            if seconds > job.seconds:
                break
        segments = [segment for result in results for segment in result.segments]
        return Played(results, self._content(segments) if job.batches[0].keeps_rows else None), seconds

    def _naming(self, job: Naming) -> tuple[Named, float]:
        """The first graph is really made, and the others are said to be like it."""
        self._description = self._description or job("").descriptions[0]
        descriptions = []
        for recipe in job.recipes:
            parameters = plain_parameters(Keys.of(recipe.generator, recipe.values).parameters)
            digest = hashlib.sha256(repr(recipe).encode()).hexdigest()[:32]
            descriptions.append(self._description._replace(digest=digest, parameters=parameters))
        seconds = _NAMING_SECONDS * len(descriptions)
        return Named(descriptions, seconds), seconds

    def of(self, job: Batches | Naming | Call, host: str) -> tuple[Any, float]:
        pace = self._load.seconds * self._random.uniform(0.5, 1.5)
        if isinstance(job, Batches):
            return self._batches(job, pace, host)
        if isinstance(job, Naming):
            return self._naming(job)
        return job(host), pace


def _listen(driver: Connection, inbox: Queue[tuple[float, Any]]) -> None:
    while True:
        message = driver.recv()
        inbox.put((time.monotonic(), message))


def _start(driver: Connection, workers: int) -> list[str]:
    hosts = [f"host {number // _CORES_OF_A_HOST}" for number in range(workers)]
    driver.send(Resized(workers))
    driver.send(Hosts({host: hosts.count(host) for host in set(hosts)}))
    for _ in hosts:
        driver.send(Ready())
    return hosts


def _serve(driver: Connection, report: Connection, load: Load) -> None:
    """Whenever this process is late with an answer, that counts against the driver."""
    results = _Results(load)
    inbox: Queue[tuple[float, Any]] = Queue()
    Thread(target=_listen, args=[driver, inbox], daemon=True).start()
    report.send("ready")
    running: list[tuple[float, int, bytes]] = []
    hosts: list[str] = []
    began = ended = busy = 0.0
    jobs = size = 0
    while True:
        while running and running[0][0] <= time.monotonic():
            ended, number, result = heapq.heappop(running)
            driver.send(Done(number, result))
        try:
            came, message = inbox.get(timeout=max(running[0][0] - time.monotonic(), 0) if running else None)
        except Empty:
            continue
        match message:
            case Open():
                began = time.monotonic()
                hosts = _start(driver, load.workers)
            case Run(number, packed):
                outcome, seconds = results.of(pickle.loads(packed)[0], hosts[number % len(hosts)])
                result = pickle.dumps(outcome)
                heapq.heappush(running, (came + seconds, number, result))
                busy += seconds
                jobs += 1
                size += len(result)
            case Close():
                report.send(Usage(busy / load.workers / (ended - began), ended - began, jobs, size / 1e6))
                driver.send(Closed())
                return


class SimulatedLink:
    """Stands in for `ray_links.Link`."""

    is_private = False

    def __init__(self, load: Load) -> None:
        self.ever_set: set[str] = set()
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._reports, report = context.Pipe()
        self._process = context.Process(target=_serve, args=[theirs, report, load], daemon=True)
        self._process.start()
        theirs.close()
        report.close()
        self._reports.recv()

    def send(self, message: Any) -> None:
        self._pipe.send(message)

    def receive(self, seconds: float) -> Any:
        return self._pipe.recv() if self._pipe.poll(seconds) else None

    def release(self, reusable: bool) -> None:
        self._process.join()

    def usage(self) -> Usage:
        """Once the run is over."""
        return self._reports.recv()
