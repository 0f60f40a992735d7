"""Write pool.csv: the swaps among 100 generated pairs, with made-up chances and weights."""

from pathlib import Path

import numpy as np
import pandas as pd

import matchbench as mb

pool, rng = mb.load_instance("saidman", n=100, seed=1), np.random.default_rng(0)
passes = rng.choice([0.35, 0.6, 0.8], pool.n)
columns = {
    "source": [f"pair {u + 1:03}" for u in pool.u],
    "target": [f"pair {v + 1:03}" for v in pool.v],
    "p": (passes[pool.u] * passes[pool.v]).round(2),
    "weight": rng.integers(2, 10, pool.m),
}
pd.DataFrame(columns).to_csv(Path(__file__).with_name("pool.csv"), index=False)
