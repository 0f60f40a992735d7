"""The names of rows in tables."""

from matchbench.harness.statistics.naming import named
from matchbench.harness.statistics.summary import Summary


def row(cell, n=4, **versions):
    same = {"instance_hash": f"graph of {n}", "code_version": "code"}
    return Summary(cell, "commit", "path", "ranking", n, n - 1, 10, parameters={"instance.n": n}, **same | versions)


def test_other_keys_need_no_mark_though_their_graphs_differ():
    assert [one.setting for one in named([row("a", 4), row("b", 6)])] == ["path n=4", "path n=6"]


def test_other_content_under_one_name_is_marked_with_its_hash():
    for key in ("instance_hash", "origin"):
        rows = [row("a", current=False, **{key: "aaaaaaaa"}), row("b", **{key: "bbbbbbbb"})]
        assert [one.setting for one in named(rows)] == ["path (earlier, aaaaaa)", "path (bbbbbb)"]


def test_other_code_under_one_name_is_marked_with_its_hash():
    rows = [row("a", code_version="aaaaaaaa"), row("b", code_version="bbbbbbbb")]
    assert [one.variant for one in named(rows)] == ["ranking (aaaaaa)", "ranking (bbbbbb)"]
