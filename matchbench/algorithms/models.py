"""The three models, by name."""

from matchbench.algorithms.commit import exact as commit_exact
from matchbench.algorithms.commit import referee as commit
from matchbench.algorithms.evolving import exact as evolving_exact
from matchbench.algorithms.evolving import referee as evolving
from matchbench.algorithms.evolving.bound import policy_bound
from matchbench.algorithms.few_queries import referee as few_queries
from matchbench.algorithms.protocol import Model, Solver

MODELS = {
    "few_queries": Model(few_queries.check, few_queries.referee),
    "commit": Model(commit.check, commit.referee, Solver(commit_exact.check, commit_exact.solve)),
    "evolving": Model(
        evolving.check, evolving.referee, Solver(evolving_exact.check, evolving_exact.solve), policy_bound
    ),
}
