import pytest

from matchbench.harness.config.command_keys import EngineSettings, RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.base import Lost
from matchbench.harness.engine.calls import CallQueue
from matchbench.harness.engine.driver import call
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.jobs import Failure
from matchbench.harness.engine.losses import lost_message
from matchbench.harness.engine.session import open_session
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


@pytest.mark.parametrize("began", [False, True])
def test_only_an_attempt_that_began_counts(tmp_path, monkeypatch, began):
    losses = []
    collect = InlineEngine.collect

    def losing(engine):
        return [(ticket, losses.pop() if losses else result) for ticket, result in collect(engine)]

    monkeypatch.setattr(InlineEngine, "collect", losing)
    engine = EngineSettings(name="inline", retries=0)
    settings = RunSettings(out=str(tmp_path), engine=engine, instances=["path"], algorithms=["ranking"])
    with open_session("run", [settings], verbose=False) as session:
        losses[:] = [Lost("ActorDiedError", 0.0, began=began)] * 5
        (row,) = session.replicate(GridBuilder(Catalogue()).cells([settings]))
        losses[:] = [Lost("ActorDiedError", 0.0, began=began)] * 5
        (result,) = session.compute([call(1, abs, -1)], "one")
    assert (bool(row.error), isinstance(result, Failure)) == (began, began)


def test_losses_that_never_began_leave_the_retries_whole():
    queue = CallQueue(EngineSettings(retries=1))
    job = call(1, abs, -1)
    queue.add([job])
    for _ in range(5):
        assert queue.absorb(job, Lost("ActorDiedError", 0.0, began=False)) is None
    assert queue.absorb(job, Lost("ActorDiedError", 0.0)) is None
    assert "died 2 times" in queue.absorb(job, Lost("ActorDiedError", 0.0)).message


def test_a_death_that_is_found_late_is_not_blamed_on_a_job_that_never_began():
    settings = EngineSettings(time_limit=1)
    assert "passed the time limit" in lost_message(Lost("ActorDiedError", 30.0), 2, settings)
    assert lost_message(Lost("ActorDiedError", 30.0, began=False), 2, settings) is None
