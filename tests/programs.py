"""Small random programs that reach a constant by a chain of routes, and the check that none is ever stale.

As a script it checks a range of seeds on Ray: `programs.py FIRST END`.
"""

import importlib
import io
import os
import random
import sys
import tempfile
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

import matchbench as mb

EDGES = mb.Instance(60, range(30), range(30, 60))

# Each defines NEW(), which returns the constant.
ORIGINS = {
    "literal": "def NEW(): return CONSTANT",
    "file read at import": "NEW_k = int(open(r'PLACE/weights.txt').read())\ndef NEW(): return NEW_k",
    "variable read at import": "import os\nNEW_k = int(os.environ['PROGRAM_K'])\ndef NEW(): return NEW_k",
}
# Each defines NEW() by way of OLD().
IN_ONE_MODULE = {
    "global": "NEW_k = OLD()\ndef NEW(): return NEW_k",
    "closure": "def NEW_make(k):\n return lambda: k\nNEW = NEW_make(OLD())",
    "closure over a function": "def NEW_make(f):\n def g(): return f()\n return g\nNEW = NEW_make(OLD)",
    "default": "def NEW(k=OLD()): return k",
    "keyword default": "def NEW(*, f=OLD): return f()",
    "containers": "NEW_t = {'a': [({OLD()},)]}\ndef NEW(): return min(NEW_t['a'][0][0])",
    "function in a container": "import collections\nNEW_t = collections.deque([OLD])\ndef NEW(): return NEW_t[0]()",
    "array": "import numpy as np\nNEW_a = np.full(3, OLD())\ndef NEW(): return int(NEW_a[1])",
    "pattern": "import re\nNEW_r = re.compile('x' * OLD())\ndef NEW(): return len(NEW_r.pattern)",
    "function attribute": "def NEW_f(): pass\nNEW_f.k = OLD()\ndef NEW(): return NEW_f.k",
    "class attribute": "class NEW_B: k = OLD()\nclass NEW_C(NEW_B): pass\ndef NEW(): return NEW_C.k",
    "metaclass": "class NEW_M(type): k = OLD()\nclass NEW_C(metaclass=NEW_M): pass\ndef NEW(): return NEW_C.k",
    "property": "class NEW_C:\n @property\n def k(self): return OLD()\ndef NEW(): return NEW_C().k",
    "cached property": "import functools\nclass NEW_C:\n @functools.cached_property\n def k(self): return OLD()\n"
    "def NEW(): return NEW_C().k",
    "slots": "class NEW_C: __slots__ = ('k',)\nNEW_o = NEW_C()\nNEW_o.k = OLD()\ndef NEW(): return NEW_o.k",
    "bound method": "class NEW_C:\n def get(self): return self.k\nNEW_o = NEW_C()\nNEW_o.k = OLD()\nNEW = NEW_o.get",
    "own __reduce__": "class NEW_C:\n def __init__(self, k): self.k = k\n"
    " def __reduce__(self): return NEW_C, (self.k,)\nNEW_o = NEW_C(OLD())\ndef NEW(): return NEW_o.k",
    "enum": "import enum\nclass NEW_E(enum.Enum): K = OLD()\ndef NEW(): return NEW_E.K.value",
    "made dataclass": "import dataclasses\nNEW_C = dataclasses.make_dataclass('C', [('k', int, OLD())])\n"
    "def NEW(): return NEW_C().k",
    "decorator": "import functools\ndef NEW_d(k):\n def wrap(f):\n  @functools.wraps(f)\n  def g(): return f() + k\n"
    "  return g\n return wrap\n@NEW_d(OLD())\ndef NEW(): return 0",
    "class as a decorator": "import functools\nclass NEW_D:\n def __init__(self, f):\n"
    "  functools.update_wrapper(self, f)\n  self.k = OLD()\n def __call__(self): return self.k\n"
    "@NEW_D\ndef NEW(): return 0",
    "partial": "import functools\ndef NEW_f(k): return k\n"
    "NEW = functools.update_wrapper(functools.partial(NEW_f, OLD()), NEW_f)",
    "cache": "import functools\n@functools.cache\ndef NEW(): return OLD()",
    "single dispatch": "import functools\n@functools.singledispatch\ndef NEW_f(x): return 0\n"
    "@NEW_f.register(int)\ndef NEW_i(x): return OLD()\ndef NEW(): return NEW_f(1)",
    "context manager": "import contextlib\n@contextlib.contextmanager\ndef NEW_c(): yield OLD()\n"
    "def NEW():\n with NEW_c() as k: return k",
}
# For these, OLD is in another file, MODULE.
ACROSS_MODULES = {
    "from import": "from MODULE import OLD\ndef NEW(): return OLD()",
    "module attribute": "import MODULE\ndef NEW(): return MODULE.OLD()",
    "module as an argument": "import MODULE\ndef NEW_f(m): return m.OLD()\ndef NEW(): return NEW_f(MODULE)",
    "attrgetter": "import MODULE, operator\ndef NEW(): return operator.attrgetter('OLD')(MODULE)()",
    "import in a function": "def NEW():\n import MODULE\n return MODULE.OLD()",
    "import_module at import": "import importlib\nNEW_m = importlib.import_module('MODULE')\n"
    "def NEW(): return NEW_m.OLD()",
}
# A program with one of these need not resume, but must then say so.
HIDDEN_IN_ONE_MODULE = {
    "eval": "def NEW(): return eval('f()', {'f': OLD})",
    "weak reference": "import weakref\nclass NEW_C: pass\nNEW_o = NEW_C()\nNEW_o.k = OLD()\n"
    "NEW_w = weakref.WeakValueDictionary(o=NEW_o)\ndef NEW(): return NEW_w['o'].k + 0 * NEW_o.k",
}
HIDDEN_ACROSS_MODULES = {
    "import_module": "from importlib import import_module as NEW_load\ndef NEW(): return NEW_load('MODULE').OLD()",
    "__import__": "def NEW(): return __import__('MODULE').OLD()",
    "resolve_name": "import pkgutil\ndef NEW(): return pkgutil.resolve_name('MODULE:OLD')()",
    "a library's import": "import pickle\ndef NEW(): return pickle.loads(b'cMODULE\\nOLD\\n.')()",
}
ROUTES = IN_ONE_MODULE | ACROSS_MODULES | HIDDEN_IN_ONE_MODULE | HIDDEN_ACROSS_MODULES
ALGORITHM = "import matchbench as mb\nclass A(mb.PlanAlgorithm):\n def plan(self, instance, rng): return range(OLD())"
WAYS = ("target", "module", "notebook", "nameless")


def write(folder, steps, constant):
    """The program's last module is `prog_main`. The others' files keep their text if the constant is elsewhere."""
    (folder / "weights.txt").write_text(str(constant))
    os.environ["PROGRAM_K"] = str(constant)
    lines = []
    for number, name in enumerate([*steps, "the algorithm"]):
        module = f"prog_{number}"
        if name in ACROSS_MODULES | HIDDEN_ACROSS_MODULES:
            (folder / f"{module}.py").write_text("\n".join(lines))
            lines = []
        text = (ORIGINS | ROUTES).get(name, ALGORITHM)
        words = {"NEW": f"f{number}", "OLD": f"f{number - 1}", "MODULE": module, "CONSTANT": constant, "PLACE": folder}
        for word, meaning in words.items():
            text = text.replace(word, str(meaning))
        lines.append(text)
    (folder / "prog_main.py").write_text("\n".join(lines))


@contextmanager
def new_interpreter(folder):
    """As near as one process comes to it: the program's modules are imported anew."""
    sys.path.insert(0, str(folder))
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode
        for name in [name for name in sys.modules if name.startswith("prog_")]:
            del sys.modules[name]


def run(folder, way, engine):
    """The program's result, its cell, and whether it was said that it cannot resume."""
    with new_interpreter(folder), redirect_stderr(io.StringIO()) as said:
        if way == "target":
            algorithm = {"_target_": f"{folder}/prog_main.py:A"}
        elif way == "module":
            algorithm = importlib.import_module("prog_main").A
        else:
            exec(
                (folder / "prog_main.py").read_text(), notebook := {"__name__": "__main__"} if way == "notebook" else {}
            )
            algorithm = notebook["A"]
        row = mb.run(EDGES, algorithm, p_edge=1, replications=2, out=folder / "out", report=False, **engine).iloc[0]
    return row.error if isinstance(row.error, str) else row.alg_mean, row.cell, "cannot be told" in said.getvalue()


def check(steps, way, **engine):
    is_visible = all(name in ORIGINS | IN_ONE_MODULE | ACROSS_MODULES for name in steps)
    with tempfile.TemporaryDirectory() as name:
        folder, found = Path(name), []
        for constant in (3, 3, 7):
            write(folder, steps, constant)
            found.append(run(folder, way, engine))
        del os.environ["PROGRAM_K"]
    values, cells, is_untracked = zip(*found, strict=True)
    assert values == (3, 3, 7), (steps, way, values)
    assert cells[0] == cells[1] or (is_untracked[1] and not is_visible), (steps, way)


def check_seed(seed, **engine):
    rng = random.Random(seed)
    steps = [rng.choice(list(ORIGINS)), *rng.choices(list(ROUTES), k=rng.randint(1, 5))]
    check(steps, WAYS[seed % len(WAYS)], **engine)


if __name__ == "__main__":
    for number in range(*map(int, sys.argv[1:])):
        check_seed(number, workers=1)
