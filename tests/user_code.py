"""Ways to write a user's algorithm whose score is the number of edges that it plans."""

import hashlib
import importlib
import shutil
import subprocess
import sys

from support import inline

import matchbench as mb

EDGES = mb.Instance(60, range(30), range(30, 60))
HEAD = "import matchbench as mb\n"


def mean(algorithm, out, **options):
    return inline(EDGES, algorithm, p_edge=1, replications=4, out=out, **options).alg_mean.tolist()


def plan_of(body, before=""):
    return f"{HEAD}{before}\nclass A(mb.PlanAlgorithm):\n def plan(self, instance, rng):\n  {body}\n"


def notebook(source):
    exec(source, cell := {"__name__": "__main__"})
    return cell


def script(folder, text, *arguments):
    (folder / "script.py").write_text(text)
    result = subprocess.run([sys.executable, "script.py", *arguments], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def install(site, name, version, text, requires=None):
    """Install a package of one module, with the records that pip leaves."""
    for earlier in site.glob(f"{name}*"):
        shutil.rmtree(earlier)
    records = site / f"{name}-{version}.dist-info"
    for folder in (site / name, records):
        folder.mkdir()
    (site / name / "__init__.py").write_text(text)
    requirement = f"Requires-Dist: {requires}\n" if requires else ""
    (records / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{requirement}")
    (records / "RECORD").write_text(f"{name}/__init__.py,sha256={hashlib.sha256(text.encode()).hexdigest()},1\n")
    importlib.invalidate_caches()
