from matchbench.harness.config.command_keys import EngineSettings, RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import call, open_session
from matchbench.harness.grid.builder import GridBuilder


def test_calls_that_are_begun_run_beside_the_replications_and_only_once(tmp_path):
    made = []

    def double(number):
        made.append(number)
        return 2 * number

    engine = EngineSettings(name="inline")
    settings = RunSettings(out=str(tmp_path), engine=engine, instances=["path"], algorithms=["ranking"])
    calls = [call(number, double, number) for number in range(4)]
    with open_session("run", [settings], verbose=False) as session:
        session.begin(calls[:2])
        (row,) = session.replicate(GridBuilder(Catalogue()).cells([settings]))
        assert (made, row.replications) == ([0, 1], 10_000)
        session.begin(calls)
        assert session.compute(calls[3:], "some") == [6]
        assert session.compute(calls, "all") == [0, 2, 4, 6]
    assert made == [0, 1, 2, 3]
