"""The four bounds in plain words: what the paper says, what we measure, and the verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matchbench.harness.claims.rounds import FLOOR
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
            "evolving_price_certified": "A larger graph of ours provably allows at most {high:.4f}: only "
            "{above_floor:.4f} above the {floor:.4f} that no proof of this kind can pass.",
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


_SINCE_FORMAT_3 = {"evolving_price_certified"}
"""Claims that the table of an older run lacks."""


def _sentence(template: str, claim: Claim) -> str:
    return template.format(**claim._asdict(), floor=FLOOR, above_floor=claim.high - FLOOR)


def headlines(claims: Sequence[Claim]) -> Iterator[Headline]:
    """Those whose claims are all there. A failure, or else a doubt, in any of them is the verdict."""
    by_name = {claim.claim: claim for claim in claims}
    for figure, says, findings in _BOUNDS:
        if findings.keys() - _SINCE_FORMAT_3 <= by_name.keys():
            found = [by_name[name] for name in findings if name in by_name]
            verdicts = [claim.verdict for claim in found]
            verdict = next((x for x in (*FAILURES, "inconclusive") if x in verdicts), verdicts[0])
            sentences = (_sentence(findings[claim.claim], claim) for claim in found)
            yield Headline(figure, says, " ".join(sentences), verdict)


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
