"""The four bounds in plain words: what the paper says, what we measure, and the verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matchbench.algorithms.models.evolving.rounds import FLOOR
from matchbench.harness.claims.verdicts import FAILURES, Claim


class Headline(NamedTuple):
    bound: str
    says: str
    measured: str
    verdict: str


class _Bound(NamedTuple):
    """`findings` has a sentence for each claim that bears on it. The first of them gives the verdict."""

    figure: str
    says: str
    findings: dict[str, str]


PREAMBLE = (
    "Each of the four bounds is a ratio: what an algorithm matches on average, as a share of the optimum, which is "
    "the most that could be matched by someone who knew every outcome in advance."
)
_BOUNDS = (
    _Bound(
        "2/3",
        "If vertices come and go, and nobody knows when each will leave, no algorithm can guarantee more than 2/3 of "
        "the optimum (Akrida et al.).",
        {
            "evolving_price": "On the paper's own graphs, the best algorithm's ratio tends to {value:.4f}.",
            "evolving_price_best": "On a harder graph of ours, no algorithm gets more than {high:.4f}.",
            "evolving_price_certified": "On a far larger one we prove that none gets more than {high:.4f}, and no "
            "proof of that kind can go below {floor:.4f}.",
        },
    ),
    _Bound(
        "0.573",
        "If edges are tested one at a time, and each that exists must be taken, the two-stage algorithm gets at least "
        "0.573 of the optimum on every graph (Costello et al.).",
        {
            "commit_constant": "Worked out in full, the proof's constant is {value:.6f}.",
            "commit_guarantee": "On the worst graph that we tried, the algorithm gets {value:.3f}.",
        },
    ),
    _Bound(
        "0.896",
        "If each tested edge that exists must be taken, no algorithm can guarantee more than 0.896 of the optimum "
        "(Costello et al.).",
        {
            "commit_hardness": "On the paper's graph of four vertices, the best algorithm gets exactly {value:.6f}.",
            "commit_hardness_best": "On a harder graph of ours it gets {value:.6f}.",
        },
    ),
    _Bound(
        "0.6568",
        "If only a few edges at each vertex may be tested, all chosen in advance, the sampling algorithm gets at least "
        "0.6568 of the optimum on every graph (Farhadi et al.).",
        {
            "sampling_constant": "Worked out in full, the proof's constant is {value:.6f}.",
            "sampling_tight": "On the proof's own worst case, what it can vouch for tends to {value:.4f}.",
            "sampling_guarantee": "On the worst graph that we tried, the algorithm gets {value:.3f}.",
        },
    ),
)


_SINCE_FORMAT_3 = {"evolving_price_certified"}
"""Claims that the table of an older run lacks."""


def _verdict(claims: Sequence[Claim]) -> str:
    """The first claim's verdict, unless any has failed or is in doubt."""
    verdicts = [claim.verdict for claim in claims]
    for bad_news in (*FAILURES, "inconclusive"):
        if bad_news in verdicts:
            return bad_news
    return verdicts[0]


def headlines(claims: Sequence[Claim]) -> Iterator[Headline]:
    """The headline of each bound whose claims are all there."""
    by_name = {claim.claim: claim for claim in claims}
    for figure, says, findings in _BOUNDS:
        if findings.keys() - _SINCE_FORMAT_3 <= by_name.keys():
            found = [by_name[name] for name in findings if name in by_name]
            sentences = [findings[claim.claim].format(**claim._asdict(), floor=FLOOR) for claim in found]
            yield Headline(figure, says, " ".join(sentences), _verdict(found))


def counts(claims: Sequence[Claim]) -> str:
    """The verdicts on the papers' own figures, and apart from them, how the witnesses and our records fared."""

    def held(basis: str) -> str:
        verdicts = [claim.verdict for claim in claims if claim.basis == basis]
        return f"{verdicts.count('reproduced')} of {len(verdicts)}"

    verdicts = Counter(claim.verdict for claim in claims if claim.basis == "paper")
    listed = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
    return (
        f"{verdicts.total()} claims of the papers: {listed}.\n"
        f"Apart from those, {held('witness')} witnesses of ours prove a paper's bound, "
        f"and {held('record')} records of ours still hold."
    )
