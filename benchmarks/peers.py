"""Sample a graph and find a maximum matching, with LEMON (C++) and with rustworkx (Rust)."""

import subprocess
import time
from functools import cache
from typing import NamedTuple

import numpy as np
import rustworkx
from common import ROOT

import matchbench as mb


class Measurement(NamedTuple):
    rate: float
    mean: float
    error: float


@cache
def _lemon_program() -> str:
    program = ROOT / "build" / "lemon_peer"
    program.parent.mkdir(exist_ok=True)
    source = ROOT / "benchmarks" / "lemon_peer.cpp"
    try:
        subprocess.run(["g++", "-O3", "-march=native", "-std=c++17", source, "-o", program, "-llemon"], check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit("the benchmark needs g++ and LEMON (Debian: apt-get install g++ liblemon-dev)") from None
    return str(program)


def lemon(instance: mb.Instance, seconds: float) -> Measurement:
    edges = zip(
        *(column.tolist() for column in (instance.u, instance.v, instance.p_edge, instance.weight)),
        strict=True,
    )
    text = f"{instance.n} {instance.m}\n" + "".join(f"{u} {v} {p} {weight}\n" for u, v, p, weight in edges)
    arguments = [_lemon_program(), str(seconds), str(int(instance.weighted))]
    output = subprocess.run(arguments, input=text, capture_output=True, text=True, check=True).stdout
    return Measurement(*map(float, output.split()))


def rust(instance: mb.Instance, seconds: float) -> Measurement:
    edges = np.column_stack([instance.u, instance.v, instance.weight.astype(int)])
    rng = np.random.default_rng(0)
    values = []
    start = time.perf_counter()
    while len(values) < 2 or time.perf_counter() - start < seconds:
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(instance.n))
        graph.add_edges_from([*map(tuple, edges[rng.random(instance.m) < instance.p_edge].tolist())])
        matching = rustworkx.max_weight_matching(graph, weight_fn=int if instance.weighted else None)
        values.append(sum(graph.get_edge_data(u, v) for u, v in matching))
    spent = time.perf_counter() - start
    return Measurement(len(values) / spent, float(np.mean(values)), float(np.std(values) / len(values) ** 0.5))
