"""Which settings of a rival are run to meet a number of queries."""

from types import SimpleNamespace

import pytest

from matchbench.harness.comparing.contest import Trial
from matchbench.harness.comparing.entrants import Entrant


def settings_run(queries_at, initial_values, target):
    trial = Trial(None, Entrant("rival", None, dial="effort"))
    waiting = list(initial_values)
    while waiting:
        value = waiting.pop()
        queries = queries_at(value)
        trial.rows[value] = SimpleNamespace(queries_mean=queries, ratio=queries / 1000, has_ratio=True)
        if not waiting and (another := trial.next_setting(target)) is not None:
            waiting.append(another)
    return set(trial.rows)


@pytest.mark.parametrize("step", [6, 9, 14, 20])
@pytest.mark.parametrize("slope", [-0.001, 0.001])
def test_the_step_is_found_without_running_the_plateaus_beside_it(step, slope):
    def queries_at(value):
        return (27 if value < step else 37) + slope * value

    initial_values = {3, 5, 20, 80, 320}
    run = settings_run(queries_at, initial_values, target=36)
    assert {step - 1, step} <= run
    assert len(run - initial_values) <= 4
