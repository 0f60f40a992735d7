"""The four bounds in plain words: what the paper says, what we measure, and the verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.models.commit.formulas import commit_samples
from matchbench.algorithms.models.evolving.rounds import WANG_WONG_RATIO
from matchbench.algorithms.models.few_queries import formulas
from matchbench.harness.claims.verdicts import FAILURES, Claim


class Headline(NamedTuple):
    """A row of the table of the four bounds."""

    bound: str
    says: str
    measured: str
    verdict: str


class _Bound(NamedTuple):
    """The texts for one of the four bounds."""

    figure: str
    """The bound as the paper prints it."""
    says: str
    """The paper's statement."""
    findings: dict[str, str]
    """A sentence template for each claim that bears on the bound. The first of these claims gives the verdict."""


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
"""The claims that a run folder from before format 3 lacks. A headline is shown without them."""


def _verdict(claims: Sequence[Claim]) -> str:
    """The first claim's verdict, unless any claim has failed or is inconclusive."""
    verdicts = [claim.verdict for claim in claims]
    for verdict in (*FAILURES, "inconclusive"):
        if verdict in verdicts:
            return verdict
    return verdicts[0]


def headlines(claims: Sequence[Claim]) -> Iterator[Headline]:
    """The headline of each bound whose claims were all checked."""
    by_name = {claim.claim: claim for claim in claims}
    for figure, says, findings in _BOUNDS:
        if findings.keys() - _SINCE_FORMAT_3 <= by_name.keys():
            found = [by_name[name] for name in findings if name in by_name]
            sentences = [findings[claim.claim].format(**claim._asdict(), floor=WANG_WONG_RATIO) for claim in found]
            yield Headline(figure, says, " ".join(sentences), _verdict(found))


def sample_sizes() -> str:
    """In words, how many samples the papers' proofs ask for, and how many these runs use."""
    half = Instance(2, [0], [1], p_edge=0.5)
    return (
        f"At eps = 0.1 and p = 0.5 the papers ask for R = {formulas.sampling_rounds(0.1, 0.5):.2g} (sampling), "
        f"beta >= {formulas.edcs_beta(0.1, 0.5):.0f} (EDCS) and R of order {formulas.cover_rounds(0.1, 0.5):.0f} "
        f"(cover); these runs use R = {formulas.practical_rounds(half)} and beta = "
        f"{formulas.practical_rounds(half, 7)}. "
        f"At n = 100 they ask for C = {commit_samples(100):,.0f} samples (two_stage); these runs use 200."
    )


def counts(claims: Sequence[Claim]) -> str:
    """In words, the number of each verdict on the papers' own figures, and how many witnesses and records hold."""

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
