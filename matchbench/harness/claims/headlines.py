"""The four bounds in plain words: what the paper says, what we measure, and the verdict."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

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


_BOUNDS = (
    _Bound(
        "2/3",
        "In an evolving graph no policy is sure of more (Akrida et al.)",
        {
            "evolving_price": "Their graphs tend to {value:.4f}.",
            "evolving_price_best": "Our staircase allows at most {high:.4f}.",
        },
    ),
    _Bound(
        "0.573",
        "The two-stage algorithm gets this if it must commit (Costello et al.)",
        {
            "commit_constant": "The proof gives {value:.6f}.",
            "commit_guarantee": "The worst graph tried gets {value:.3f}.",
        },
    ),
    _Bound(
        "0.896",
        "No policy that must commit is sure of more (Costello et al.)",
        {
            "commit_hardness": "Their K4 gives {value:.6f}.",
            "commit_hardness_best": "Our hardest graph gives {value:.6f}.",
        },
    ),
    _Bound(
        "0.6568",
        "Sampling gets this with few queries (Farhadi et al.)",
        {
            "sampling_constant": "The proof gives {value:.6f},",
            "sampling_tight": "and its worst case tends to {value:.4f}.",
            "sampling_guarantee": "The worst graph tried gets {value:.3f}.",
        },
    ),
)


def headlines(claims: Sequence[Claim]) -> Iterator[Headline]:
    """Those whose claims are all there. A failure, or else a doubt, in any of them is the verdict."""
    by_name = {claim.claim: claim for claim in claims}
    for figure, says, findings in _BOUNDS:
        if findings.keys() <= by_name.keys():
            verdicts = [by_name[name].verdict for name in findings]
            verdict = next((x for x in (*FAILURES, "inconclusive") if x in verdicts), verdicts[0])
            sentences = (sentence.format(**by_name[name]._asdict()) for name, sentence in findings.items())
            yield Headline(figure, says, " ".join(sentences), verdict)
