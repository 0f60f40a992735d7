"""`make fuzz`: damage good files at random. Each must be read or refused, soon and in little memory."""

import random
import re
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np
import psutil
from writers import WRITERS, random_graph

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.instances.readers.file_keys import FILE_KEYS
from matchbench.harness.instances.readers.files import FORMATS, load_file
from matchbench.harness.instances.readers.reading import Reading
from matchbench.harness.terminal import interrupts

TOKENS = [
    *(b'0 -1 1e999 nan 49999999 99999999999999999999999 0.5 1,5 null true [] {} "" \xff \x00 \xc2\xb2'.split()),
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'#%*<>[]{}:&\\"),
    b"\\ud800",
    b"9" * 5000,
]
KEYS = {
    "weighted": [True],
    "bipartite": [True],
    "header": [True, False],
    "comments": [True, False],
    "delimiter": ["comma", "space", "tab", "mixed", "::"],
    "caps": [(3, 0), (2, 2)],
    "by_cpra": [True],
    "transpose": [True],
    "zeros": [True],
    "vertices": [str(Path(__file__).parent / "inputs/pools/sized_pairs.csv")],
    "decimal": ["comma"],
    "encoding": ["utf-16", "latin-1"],
    "format": FORMATS,
    "part": [2, "x"],
    "p_column": [3, "weight", 0],
    "source_column": [2, "target"],
}
EVOLVING = b'{"nodes": [{"id": 1, "arrival": 1, "death": [0.5, 0.5]}, {"id": 2, "arrival": 2, "deadline": 3}], '
EVOLVING += b'"edges": [{"source": 1, "target": 2}]}'
MOST_SECONDS, MOST_BYTES = 20, 3 << 30


class Hang(BaseException):
    pass


def samples(folder):
    for name, (write, keeps) in WRITERS.items():
        write(random_graph(np.random.default_rng(3), keeps), folder / name)
    paths = [*sorted((Path(__file__).parent / "inputs").rglob("*.*")), *(folder / name for name in WRITERS)]
    old_pool = b"3,3\n1,Pair 1\n2,Pair 2\n3,Alturist 3\n0,1,2\n1,0,3\n2,1,1\n"
    return [(path.name, path.read_bytes()) for path in paths] + [("a.json", EVOLVING), ("a.wmd", old_pool)]


def mutated(data, others, rng):
    pieces = re.findall(rb"\w+|\W", data, re.DOTALL) if rng.random() < 0.7 else data.splitlines(keepends=True)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, span = rng.randrange(len(pieces) + 1), rng.choice([1, 1, 2, 6, len(pieces)])
        new = [[], [rng.choice(TOKENS)], [rng.choice(TOKENS), *pieces[at : at + span]], pieces[at : at + span] * 2]
        pieces[at : at + span] = rng.choice([*new, [rng.choice(pieces or TOKENS)], [rng.choice(others)[1][:40]]])
    return b"".join(pieces)


def faults(folder, seeds):
    """The seeds that end otherwise than in an instance or an `InputError`, with what happened."""

    def hang(*_):
        raise Hang

    found, process = [], psutil.Process()
    with warnings.catch_warnings(action="ignore"), interrupts.handled_by(hang, (signal.SIGVTALRM,)):
        files, before = samples(folder), process.memory_info().rss
        for seed in seeds:
            rng = random.Random(seed)
            name, data = rng.choice(files)
            path = folder / f"fuzzed{Path(rng.choice([name, name, rng.choice(files)[0]])).suffix}"
            path.write_bytes(mutated(data, files, rng))
            keys = {key: rng.choice(values) for key, values in KEYS.items() if rng.random() < 0.07}
            try:
                signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS * interrupts.in_main_thread())
                file_keys = {key: keys.pop(key) for key in FILE_KEYS if key in keys}
                load_file(str(path), Reading(file_keys, **keys))
            except InputError:
                pass
            except (Exception, Hang):
                found.append((seed, name, keys, traceback.format_exc(-2)))
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            if process.memory_info().rss > before + MOST_BYTES:
                return [*found, (seed, name, keys, "it keeps too much memory")]
    return found


if __name__ == "__main__":
    import resource

    # Past this, an allocation fails at once, and is reported like any other fault.
    room = psutil.Process().memory_info().data + 2 * MOST_BYTES
    resource.setrlimit(resource.RLIMIT_DATA, (room, room))
    count = int(sys.argv[1]) if sys.argv[1:] else 200_000
    with tempfile.TemporaryDirectory() as scratch:
        failed = faults(Path(scratch), range(count))
    for fault in {
        fault[3].splitlines()[-1][:25] + fault[3].rpartition("File")[2][:90]: fault for fault in failed
    }.values():
        print(*fault, sep="\n")
    print(f"{count - len(failed)} passed, {len(failed)} failed")
    sys.exit(bool(failed))
