"""The pools of kep_solver: two schemas of JSON, YAML and XML. The patient is the vertex."""

from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.networks import as_number
from matchbench.harness.instances.pools import Pool
from matchbench.harness.instances.readers.source import Source
from matchbench.harness.instances.readers.trees import parse_xml

_Entries = list[tuple[str, dict[str, Any]]]

_PAIRED = ("sources", "paired_recipients", "recipients")
_ARCS = ("matches", "outgoing_transplants")
_RECIPIENT = ("recipient", "recipient_id")
_CPRA = ("cPRA", "cPra", "pra")
_KNOWN = frozenset({*_PAIRED, *_ARCS, *_RECIPIENT, "id", "score", "altruistic", "schema", "data", "donors", *_CPRA})


def json_label(value: Any) -> str:
    """In JSON, 1 and 1.0 are the same number, and so the same label."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def is_pool(document: Any) -> bool:
    """Whether a document lists donors as kep_solver does."""
    if not isinstance(document, dict):
        return False
    donors = document.get("data", document.get("donors"))
    if isinstance(donors, dict):
        donors = list(donors.values())
    if not isinstance(donors, list):
        return False
    return any(isinstance(donor, dict) and donor.keys() & {*_PAIRED, *_ARCS} for donor in donors)


def _entries(value: Any, place: str) -> _Entries:
    """A collection, given as an object by id or as a list of objects with ids."""
    items = [item or {} for item in value.values()] if isinstance(value, dict) else value or []
    require(isinstance(items, list) and all(isinstance(item, dict) for item in items), f"{place} must hold objects")
    if isinstance(value, dict):
        return list(zip(value, items, strict=True))
    return [(json_label(item.get("id")), item) for item in items]


def _first(entry: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((entry[key] for key in keys if key in entry), None)


class _Altruist(NamedTuple):
    """A donor without a patient. The type keeps it apart from a patient of the same name."""

    name: str


_Vertex = str | _Altruist
_Offer = tuple[str, float]


class _Donors:
    """What the donors' entries say: the vertices that give, and on each arc every donor's name and score."""

    def __init__(self, donors: _Entries, path: str, scored: bool) -> None:
        self.patients: list[str] = []
        self.altruists: list[_Altruist] = []
        self.offers: dict[tuple[_Vertex, str], list[_Offer]] = {}
        self.arc_fields: dict[str, None] = {}
        for name, donor in donors:
            place = f"{path}, donor {name!r}"
            giver = self._add_giver(name, donor, place)
            for _, arc in _entries(_first(donor, _ARCS), f"{place}: its transplants"):
                recipient = _first(arc, _RECIPIENT)
                require(recipient is not None, f"{place}: a transplant needs a recipient")
                score = as_number(arc.get("score"), "a score", place) if scored else 1.0
                self.offers.setdefault((giver, json_label(recipient)), []).append((name, score))
                self.arc_fields |= dict.fromkeys(arc)

    def _add_giver(self, name: str, donor: dict[str, Any], place: str) -> _Vertex:
        paired = _first(donor, _PAIRED) or []
        require(isinstance(paired, list) and len(paired) <= 1, f"{place}: a donor has at most one recipient")
        if paired:
            self.patients.append(json_label(paired[0]))
            return self.patients[-1]
        self.altruists.append(_Altruist(name))
        return self.altruists[-1]


def _best_first(offers: list[_Offer]) -> tuple[_Offer, ...]:
    distinct = dict.fromkeys(offers)
    return tuple(sorted(distinct, key=lambda offer: -offer[1]))


def _cpra(source: Source, document: dict[str, Any], recipients: _Entries, number: dict[_Vertex, int]) -> Array:
    """Each vertex's cPRA as a share, or NaN."""
    cpra = np.full(len(number), np.nan)
    for name, recipient in recipients:
        value = _first(recipient, _CPRA)
        if value is not None:
            cpra[number[name]] = as_number(value, "the cPRA", f"{source.path}, recipient {name!r}")
    # It is a percentage from schema 2 on, and in some older files too.
    schema = as_number(document.get("schema", 1), "the schema", source.path)
    return cpra / 100 if schema != 1 or (cpra > 1).any() else cpra


def _arcs_into_the_pool(
    source: Source, donors: _Donors, number: dict[_Vertex, int], lists_recipients: bool
) -> list[tuple[_Vertex, str]]:
    """The arcs whose patient is a vertex. Only an altruist may suit a patient that a list of recipients lacks."""
    for giver, taker in donors.offers:
        is_known = taker in number or not lists_recipients or isinstance(giver, _Altruist)
        require(is_known, f"{source.path}: the recipient {taker!r} is not listed")
    arcs = [(giver, taker) for giver, taker in donors.offers if taker in number]
    if left_out := len(donors.offers) - len(arcs):
        source.notes.append(f"{counted(left_out, 'arc')} to patients who have no donor, and left out")
        source.discard(left_out, len(donors.offers), "arcs lead to patients who have no donor")
    return arcs


def read_pool(source: Source, document: Any) -> Pool:
    """The pool in a JSON or YAML document. Of several donors who suit a patient, the one with the best score counts."""
    require(is_pool(document), f"{source.path} lists no donors of a kep_solver pool")
    entries = _entries(_first(document, ("data", "donors")), f"{source.path}: the donors")
    recipients = _entries(document.get("recipients"), f"{source.path}: the recipients")
    scored = source.takes("weight", "the scores")
    donors = _Donors(entries, source.path, scored)

    fields = dict.fromkeys(document)
    for _, entry in (*entries, *recipients):
        fields |= dict.fromkeys(entry)
    fields |= donors.arc_fields
    source.unused("fields", (key for key in fields if key not in _KNOWN))

    # The patients are numbered first, and then the altruists.
    patients = dict.fromkeys([*(name for name, _ in recipients), *donors.patients])
    vertices: dict[_Vertex, None] = dict.fromkeys([*patients, *donors.altruists])
    number = {vertex: v for v, vertex in enumerate(vertices)}
    labels = [vertex if isinstance(vertex, str) else vertex.name for vertex in vertices]
    altruists = np.arange(len(patients), len(vertices))

    arcs = _arcs_into_the_pool(source, donors, number, lists_recipients=bool(recipients))
    givers = np.array([number[giver] for giver, _ in arcs], np.int64)
    takers = np.array([number[taker] for _, taker in arcs], np.int64)
    offers = [_best_first(donors.offers[arc]) for arc in arcs]
    scores = np.array([best[1] for best, *_ in offers]) if scored else None
    pool = Pool(labels, altruists, givers, takers, lambda row: source.path, scores)
    pool.donors = offers
    if fields.keys() & _CPRA and source.takes("cpra", "the recipients"):
        pool.cpra = _cpra(source, document, recipients, number)
    return pool


def read_xml_pool(source: Source) -> Pool:
    def leaves(element: Element) -> dict[str, Any]:
        return {child.tag: (child.text or "").strip() for child in element}

    entries = parse_xml(source)
    for entry in entries:
        what = "a solver's output, not the pool that it was given" if entries.find("output") is not None else "no pool"
        require("donor_id" in entry.attrib, f"{source.path} is {what}: its element <{entry.tag}> has no donor_id")
    donors = [
        leaves(entry)
        | {
            "id": entry.get("donor_id"),
            "sources": [(x.text or "").strip() for x in entry.iterfind("sources/*")],
            "matches": [leaves(match) for match in entry.iterfind("matches/*")],
        }
        for entry in entries
    ]
    return read_pool(source, {"data": donors})
