"""A match run in a market: choose the best exchanges of the present pool by an objective, and try each."""

from collections.abc import Sequence

import numpy as np

from matchbench.algorithms.core import ledger as ledgers
from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.labels import Chosen
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import Candidates, check_chains
from matchbench.algorithms.kernels.exchange.listed.packing import best_packing
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.structures import structures
from matchbench.algorithms.kidney.attributes import select
from matchbench.algorithms.kidney.criteria import CRITERIA, Criterion
from matchbench.algorithms.kidney.match_run import best_by, lists_chains
from matchbench.algorithms.kidney.people import Donors, Patients
from matchbench.algorithms.kidney.pool import Exchange, exchange_of
from matchbench.algorithms.models.market.history import History, ranges, uniforms
from matchbench.algorithms.models.market.listing import allow_only_two_ways, listed, members_of, new_found, sums_over
from matchbench.algorithms.models.market.rules import Game, open_arcs, propose

MAX_LISTED = 200_000
"""The most cycles and chains that a match run lists here. With more, it uses the solvers for a whole pool."""
MAX_LISTED_FOR_ONE_SUM = 5_000
"""The same limit if the objective is one sum over arcs. Beyond it, the solvers that do not list them are faster."""


class MatchRunner:
    """Makes the match runs of one history. `instance` is the market, whose file names the people and donors."""

    def __init__(
        self, game: Game, history: History, instance: Instance, criteria: Sequence[Criterion], caps: tuple[int, int]
    ) -> None:
        self._game = game
        self._history = history
        self._instance = instance
        self._criteria = criteria
        self._caps = caps
        self._has_several_donors = history.max_donors > 1
        self._is_one_sum = len(criteria) == 1 and not lists_chains(criteria)
        limit = MAX_LISTED_FOR_ONE_SUM if self._is_one_sum else MAX_LISTED
        self._found = new_found(caps, max(limit, len(history.arcs.giver)) if allow_only_two_ways(caps) else limit)
        self._arcs = np.empty(len(history.arcs.giver) + 1, np.int32)

    def _shuffled(self, count: int) -> Array:
        """A random permutation, so that ties are not broken by order of arrival."""
        toss = ledgers.toss(self._game.ledger.state)
        return np.argsort(uniforms(int(toss * 2**53), "ties", count), kind="stable")

    def _pool_of(self, arcs: Array) -> Instance:
        """A pool of these arcs of the history, in the same order, with all the attributes that a criterion may read."""
        everyone = self._history.people
        known = self._history.arcs
        people, ends = np.unique([known.giver[arcs], known.taker[arcs]], return_inverse=True)
        u, v = ends.reshape(2, -1)
        donors, first_donor = ranges(everyone.first_donor, people)
        labels: Sequence[object] = people.tolist()
        names = None
        if everyone.origin is not None and everyone.donor_origin is not None:
            labels = Chosen(self._instance.labels, everyone.origin[people])
            of_file = exchange_of(self._instance).donors
            names = Chosen(of_file.name, everyone.donor_origin[donors]) if of_file and of_file.name else None
        pair = np.repeat(np.arange(len(people)), np.diff(first_donor))
        of_arc = first_donor[u] + known.donor[arcs] - everyone.first_donor[known.giver[arcs]]
        rules = Exchange(
            *self._caps,
            altruist=self._history.stays.altruist[people],
            donors=Donors(names, pair, select(everyone.donors, donors), of_arc),
            patients=Patients(select(everyone.patients, people), np.ones(len(people))),
            score=known.score[arcs],
        )
        # The solvers drop an arc of probability zero, but a match run acts as if nothing could fail.
        chance = np.maximum(known.chance[arcs], np.finfo(float).tiny)
        return Instance(len(people), u, v, chance, weight=known.weight[arcs], labels=labels, exchange=rules)

    def _open_arcs(self) -> Array:
        return self._arcs[: open_arcs(self._game.board, self._arcs)]

    def _values(self, rows: Array, members: Array) -> list[Array]:
        """Each listed exchange's value by each criterion, signed so that greater is better."""
        if not lists_chains(self._criteria):
            weight = self._history.arcs.weight
            count = (rows >= 0).sum(axis=1).astype(float)
            return [sums_over(rows, weight) if x is CRITERIA["score"] else count for x in self._criteria]
        board = self._game.board
        arcs = np.sort(self._open_arcs())
        people = members[members >= 0]
        arcs = arcs[np.isin(board.giver[arcs], people) & np.isin(board.taker[arcs], people)]
        pool = self._pool_of(arcs)
        places = np.where(rows >= 0, np.searchsorted(arcs, rows), -1)
        candidates = Candidates(places, is_chain=board.stays.altruist[members[:, 0]])
        return [x.values(pool, candidates) * (-1 if x.seeks_least else 1) for x in self._criteria]

    def _best_unlisted(self) -> list[Array]:
        """The best exchanges of a pool that has too many to list here."""
        arcs = self._open_arcs()
        arcs = arcs[self._shuffled(len(arcs))]
        pool = self._pool_of(arcs)
        if self._is_one_sum:
            assert self._criteria[0].of_arcs
            pool = pool.replace(weight=self._criteria[0].of_arcs(pool))
            best = PoolSimulator(pool).best(np.arange(pool.m))
        else:
            try:
                if lists_chains(self._criteria):
                    check_chains(pool)
                best = np.array(best_by(pool, self._criteria, to_all_digits=False).arcs, np.int64)
            except InputError as error:
                raise InputError(f"a match run's pool has {pool.n:,} pairs and altruists, and {error}") from None
        return [arcs[places] for places in structures(pool, best)]

    def _best(self) -> list[Array]:
        """The best exchanges among everyone present, each as its arcs in order."""
        rows = listed(self._game.board, self._found)
        if rows is None:
            return self._best_unlisted()
        if len(rows) > 1:
            rows = rows[self._shuffled(len(rows))]
        if len(rows):
            members = members_of(self._game.board, rows)
            # Number the people from 0, since the solvers allocate memory for every number up to the highest.
            from_zero = np.maximum(members - int(self._game.board.span[0]), -1)
            rows = rows[best_packing(from_zero, self._values(rows, members), self._has_several_donors)]
        return [row[row >= 0] for row in rows]

    def _best_within(self, exchange: Array) -> list[Array]:
        """The best exchanges among the members of one that has failed."""
        board = self._game.board
        in_span = board.is_here[board.span[0] : board.span[1]]
        everyone = in_span.copy()
        in_span[:] = False
        board.is_here[board.giver[exchange]] = True
        board.is_here[board.taker[exchange]] = True
        try:
            return self._best()
        finally:
            in_span[:] = everyone

    def run(self, with_recourse: bool) -> list[Array]:
        """Make one match run, and return the exchanges that were carried out.

        With recourse, the members of an exchange that fails have a match run of their own, and so on.
        """
        carried_out = []
        waiting = self._best()
        while waiting:
            exchange = waiting.pop()
            count = propose(self._game, exchange, not with_recourse)
            if count:
                carried_out.append(exchange[:count])
            elif with_recourse:
                waiting += self._best_within(exchange)
        return carried_out
