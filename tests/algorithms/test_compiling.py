import os

import pytest
from support import command

RUN = "run", "instance=path", "instance.p_edge=0.5", "algorithm=sampling", "replications=50", "report=false"


@pytest.mark.slow
def test_a_run_compiles_only_what_it_needs_or_finds_damaged_and_says_so_even_with_the_jit_disabled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "1"}
    first, second = (command(*RUN, env=environment, cwd=tmp_path) for _ in range(2))
    assert (first.returncode, first.stdout) == (0, second.stdout), first.stderr
    assert (first.stderr.count("Compiling"), second.stderr.count("Compiling")) == (1, 0)
    modules = {path.name.partition(".")[0] for path in (tmp_path / "cache").rglob("*.nbi")}
    assert "cardinality" in modules
    assert modules.isdisjoint({"weighted", "dual_search", "lanes"})
    # Each kind of file is damaged in each way, as by a full disk or a crash.
    for ending in ("nbi", "nbc"):
        for number, path in enumerate(sorted((tmp_path / "cache").rglob(f"*.{ending}"))):
            whole = path.read_bytes()
            path.write_bytes([b"", whole[: len(whole) // 2], bytes(len(whole))][number % 3])
        mended, again = (command(*RUN, env=environment, cwd=tmp_path) for _ in range(2))
        assert (mended.stdout, "Compiling" in mended.stderr, "Compiling" in again.stderr) == (first.stdout, True, False)
