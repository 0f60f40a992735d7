"""The pools of kep_solver: two schemas of JSON, YAML and XML. The patient is the vertex."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.harness.instances.networks import as_number
from matchbench.harness.instances.pools import Pool
from matchbench.harness.instances.readers.source import Source
from matchbench.harness.instances.readers.trees import parse_xml
from matchbench.harness.instances.reading import counted

_PAIRED = ("sources", "paired_recipients", "recipients")
_ARCS = ("matches", "outgoing_transplants")
_RECIPIENT = ("recipient", "recipient_id")
_CPRA = ("cPRA", "cPra", "pra")
_KNOWN = frozenset({*_PAIRED, *_ARCS, *_RECIPIENT, "id", "score", "altruistic", "schema", "data", "donors", *_CPRA})


def json_label(value: Any) -> str:
    """In JSON, 1 and 1.0 are the same number, and so the same label."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def is_pool(document: Any) -> bool:
    donors = document.get("data", document.get("donors")) if isinstance(document, dict) else None
    entries = donors.values() if isinstance(donors, dict) else donors if isinstance(donors, list) else ()
    return any(isinstance(entry, dict) and entry.keys() & {*_PAIRED, *_ARCS} for entry in entries)


def _entries(value: Any, place: str) -> list[tuple[str, dict[str, Any]]]:
    """A collection, given as an object by id or as a list of objects with ids."""
    items = [item or {} for item in value.values()] if isinstance(value, dict) else value or []
    require(isinstance(items, list) and all(isinstance(x, dict) for x in items), f"{place} must hold objects")
    return list(zip(value if isinstance(value, dict) else (json_label(x.get("id")) for x in items), items, strict=True))


def _first(entry: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((entry[key] for key in keys if key in entry), None)


def read_pool(source: Source, document: Any) -> Pool:
    """Of several donors who suit a patient, the one with the best score counts."""
    require(is_pool(document), f"{source.path} lists no donors of a kep_solver pool")
    donors = _entries(_first(document, ("data", "donors")), f"{source.path}: the donors")
    recipients = _entries(document.get("recipients"), f"{source.path}: the recipients")
    patients, altruists = dict.fromkeys(name for name, _ in recipients), []
    fields = {key: None for entry in (document, *(entry for _, entry in (*donors, *recipients))) for key in entry}
    scored, offers = source.takes("weight", "the scores"), dict[tuple[Any, str], list[tuple[str, float]]]()
    for name, donor in donors:
        place, paired = f"{source.path}, donor {name!r}", _first(donor, _PAIRED) or []
        require(isinstance(paired, list) and len(paired) <= 1, f"{place}: a donor has at most one recipient")
        giver: Any = json_label(paired[0]) if paired else (name,)
        patients.setdefault(giver) if paired else altruists.append(giver)
        for _, arc in _entries(_first(donor, _ARCS), f"{place}: its transplants"):
            require(_first(arc, _RECIPIENT) is not None, f"{place}: a transplant needs a recipient")
            score = as_number(arc.get("score"), "a score", place) if scored else 1.0
            pair = (giver, json_label(_first(arc, _RECIPIENT)))
            offers.setdefault(pair, []).append((name, score))
            fields |= dict.fromkeys(arc)
    best = {pair: tuple(sorted(dict.fromkeys(x), key=lambda offer: -offer[1])) for pair, x in offers.items()}
    source.unused("fields", (key for key in fields if key not in _KNOWN))
    number = {name: v for v, name in enumerate(dict.fromkeys([*patients, *altruists]))}
    for giver, taker in best:
        known = taker in number or not recipients or giver in altruists
        require(known, f"{source.path}: the recipient {taker!r} is not listed")
    pairs = [pair for pair in best if pair[1] in number]
    if len(pairs) < len(best):
        source.notes.append(f"{counted(len(best) - len(pairs), 'arc')} to patients who have no donor, and left out")
        source.discard(len(best) - len(pairs), len(best), "arcs lead to patients who have no donor")
    arcs = np.array([[number[name] for name in pair] for pair in pairs], np.int64).reshape(-1, 2).T
    labels = [name if isinstance(name, str) else name[0] for name in number]
    scores = np.array([best[pair][0][1] for pair in pairs]) if scored else None
    pool = Pool(labels, np.arange(len(patients), len(number)), arcs[0], arcs[1], lambda row: source.path, scores)
    pool.donors = [best[pair] for pair in pairs]
    if fields.keys() & _CPRA and source.takes("cpra", "the recipients"):
        pool.cpra = np.full(len(number), np.nan)
        for name, recipient in recipients:
            if (value := _first(recipient, _CPRA)) is not None:
                pool.cpra[number[name]] = as_number(value, "the cPRA", f"{source.path}, recipient {name!r}")
        # It is a percentage from schema 2 on, and in some older files too.
        schema = as_number(document.get("schema", 1), "the schema", source.path)
        if schema != 1 or (pool.cpra > 1).any():
            pool.cpra /= 100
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
