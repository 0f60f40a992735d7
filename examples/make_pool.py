"""Write the example pools, of generated pairs with made-up chances and weights.

pool.csv has the swaps among 100 pairs. arcs.csv and pairs.csv have 40 pairs and 3 altruists, and results.csv a round of
tests on them. donors.csv and patients.csv are a registry's tables of 80 patients, some with several donors.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import matchbench as mb

pool = mb.load_instance("saidman", n=100, seed=1)
rng = np.random.default_rng(0)
passes = rng.choice([0.35, 0.6, 0.8], pool.n)
columns = {
    "source": [f"pair {u + 1:03}" for u in pool.u],
    "target": [f"pair {v + 1:03}" for v in pool.v],
    "p": (passes[pool.u] * passes[pool.v]).round(2),
    "weight": rng.integers(2, 10, pool.m),
}
pd.DataFrame(columns).to_csv(Path(__file__).with_name("pool.csv"), index=False)

pool = mb.load_instance("saidman", n=40, altruists=3, max_chain=3, seed=2)
here = Path(__file__).parent
names = np.array([f"P{v + 1:02}" for v in range(40)] + ["A1", "A2", "A3"])
passes = rng.choice([0.3, 0.6, 0.8], pool.n)
pd.DataFrame({"source": names[pool.u], "target": names[pool.v], "p": passes[pool.v]}).to_csv(
    here / "arcs.csv", index=False
)
pd.DataFrame({"vertex": names, "altruist": np.arange(pool.n) >= 40}).to_csv(here / "pairs.csv", index=False)
tests = mb.plan(here / "arcs.csv", 2, vertices=here / "pairs.csv", max_chain=3, effort=0.02, replications=100)[0]
tests.assign(passed=rng.random(len(tests)) < tests.p)[["source", "target", "passed"]].to_csv(
    here / "results.csv", index=False
)

pool = mb.load_instance("uk", n=80, altruists=3, max_chain=2, seed=1)
donors = pool.exchange.donors
patients = pool.exchange.patients
names = np.array([f"P{v + 1:02}" for v in range(80)] + [""] * 3)
columns = {
    "pair": names[pool.u],
    "donor": [f"D{donor + 1:02}" for donor in donors.of_arc],
    "donor_age": donors.age[donors.of_arc].astype(int),
    "patient": names[pool.v],
}
pd.DataFrame(columns).to_csv(here / "donors.csv", index=False)
columns = {"pair": names, "cpra": (100 * patients.cpra).round(), "blood_group": patients.blood_group}
pd.DataFrame(columns)[:80].astype({"cpra": int}).to_csv(here / "patients.csv", index=False)
