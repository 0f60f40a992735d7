"""One line in the table of attributes carries a new one from any reader to a criterion and to the reports."""

import html
import json
import subprocess
import sys

import pandas as pd
import pytest

import matchbench as mb

DECLARATION = """
from matchbench.algorithms.kidney.attributes import ATTRIBUTES, Attribute

ATTRIBUTES["hospital"] = Attribute("patient", "hospital", str, "", ("centre",))
"""
PROGRAM = """
import json

import networkx as nx

import matchbench as mb

def in_leeds(candidate):
    return candidate.attribute("hospital").count("Leeds")

graph = nx.DiGraph(["ab", "ba", "ac", "ca", "ad", "da"])
nx.set_node_attributes(graph, {"a": "York", "b": "York", "c": "Leeds"}, "Hospital")
pools = {
    "table": mb.load_instance("arcs.csv", vertices="pairs.csv", max_cycle=2),
    "arcs": mb.load_instance("arcs_with_hospitals.csv", max_cycle=2),
    "kep_solver": mb.load_instance("pool.json", max_cycle=2),
    "shuffled": mb.load_instance(graph, max_cycle=2, shuffle=True),
}
found = {name: sorted(mb.match_run(pool, [in_leeds]).target) for name, pool in pools.items()}
tables = ["pairs.csv", "moved.csv", "plain.csv"]
found["hashes"] = [mb.load_instance("arcs.csv", vertices=table, max_cycle=2).digest for table in tables]

keys = {"vertices": "pairs.csv", "max_cycle": 2, "engine": "inline", "replications": 8}
mb.plan("arcs.csv", budget=1, p_arc=0.5, effort=0.01, out="plan", **keys)
policy = {"name": "match_runs", "objective": [in_leeds]}
mb.run("market", policy, population="arcs.csv", horizon=6, out="market", **keys)
print(json.dumps(found))
"""
ARCS = ["a,b", "b,a", "a,c", "c,a", "a,d", "d,a"]
HOSPITALS = {"a": "York", "b": "York", "c": "Leeds", "d": ""}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hospitals")
    tables = {
        "arcs": ["source,target", *ARCS],
        "arcs_with_hospitals": ["source,target,recipient centre", *(f"{x},{HOSPITALS[x[-1]]}" for x in ARCS)],
        "pairs": ["pair,cpra,Centre", *(f"{pair},0.5,{name}" for pair, name in HOSPITALS.items())],
        "moved": ["pair,cpra,Centre", *(f"{pair},0.5,York" for pair in HOSPITALS)],
        "plain": ["pair,cpra", *(f"{pair},0.5" for pair in HOSPITALS)],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    donors = {
        pair: {"sources": [pair], "matches": [{"recipient": x[-1], "score": 1} for x in ARCS if x[0] == pair]}
        for pair in HOSPITALS
    }
    recipients = {pair: {"hospital": name} for pair, name in HOSPITALS.items()}
    (folder / "pool.json").write_text(json.dumps({"data": donors, "recipients": recipients}))
    result = subprocess.run([sys.executable, "-c", DECLARATION + PROGRAM], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    (folder / "found.json").write_text(result.stdout)
    return folder


@pytest.mark.parametrize("reader", ["table", "arcs", "kep_solver", "shuffled"])
def test_a_criterion_sees_it_from_each_kind_of_input(folder, reader):
    assert json.loads((folder / "found.json").read_text())[reader] == ["a", "c"]


def test_it_counts_in_the_hash_only_of_pools_that_have_it(folder):
    hashes = json.loads((folder / "found.json").read_text())["hashes"]
    assert len(set(hashes)) == 3
    undeclared = mb.load_instance(folder / "arcs.csv", vertices=folder / "plain.csv", max_cycle=2)
    assert hashes[2] == undeclared.digest


def test_a_plan_groups_the_patients_by_it(folder):
    groups = pd.read_parquet(folder / "plan/groups.parquet").query("grouping == 'hospital'")
    assert dict(zip(groups.group, groups.patients, strict=True)) == {"Leeds": 1, "York": 2, "unknown": 1}


def test_a_market_s_report_groups_the_patients_by_it(folder):
    assert "Transplants by the patient's hospital" in html.unescape((folder / "market/report.html").read_text())
    outcomes = pd.read_csv(folder / "market/report/outcomes.csv").set_index("group")
    by_hospital = outcomes.arrivals[["hospital Leeds", "hospital York", "hospital unknown"]]
    assert by_hospital.sum() == pytest.approx(outcomes.arrivals["cPRA 20 to 79%"])
    assert by_hospital.idxmax() == "hospital York"


def test_an_unknown_attribute_is_named():
    with pytest.raises(mb.InputError, match="no attribute 'height'; there are cpra, blood_group, donor_age"):
        mb.match_run("cycle_and_chain", [lambda candidate: len(candidate.attribute("height"))])
