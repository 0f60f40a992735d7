"""The lines between the packages, and that a new model needs no edit outside its own file."""

import ast
import re

import networkx as nx
import pytest
from support import ROOT, command, replications, summary

from matchbench.algorithms.jit.sources import PACKAGE
from matchbench.harness.plugins.targets import load_target

TOY = f"{ROOT}/tests/toy_model.py:Threshold"
LAYERS = ("jit", "core", "kernels", "kidney", "models", "planners")
OPEN_TO_THE_HARNESS = ("jit.", "core.", "models.registry.", "planners.protocol.", "planners.registry.")
KNOWS_ITS_SUBJECT = {
    # The public kernels.
    "api/kernels.py": ("kernels.", "models."),
    # A claim is about one paper's algorithm or formula.
    "claims/": ("kernels.", "models."),
    # Readers, generators and the search make the parts of instances, and so must name them.
    "instances/generators/": ("kidney.", "models.evolving.priced.", "models.market.part.", "models.market.synthetic."),
    "instances/readers/": ("kidney.", "models.market.part."),
    "search/classes.py": ("models.evolving.priced.",),
    # The results of tests name donors.
    "planning/outcomes.py": ("kidney.swap_donors.",),
    "planning/results.py": ("kidney.pool.",),
}
PARTS_OF_MODELS = {"exchange", "lifetimes", "patience", "arrivals", "left", "rate"}


def modules(folder):
    """Each module's path below the folder, and its syntax tree."""
    paths = sorted((PACKAGE / folder).rglob("*.py"))
    assert paths
    return [(path.relative_to(PACKAGE / folder).as_posix(), ast.parse(path.read_text())) for path in paths]


def imports(tree):
    """The full names of all that a module imports, inside its functions too."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would go unseen"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def imports_from(package, tree):
    prefix = f"matchbench.{package}."
    return [name.removeprefix(prefix) for name in imports(tree) if name.startswith(prefix)]


def top(name):
    return re.split("[./]", name)[0]


def test_the_mathematics_imports_no_harness():
    for path, tree in modules("algorithms"):
        for name in imports(tree):
            assert not re.match(r"(ray|hydra|omegaconf|pyarrow|matchbench\.harness)\b", name), (path, name)


def test_each_layer_of_the_mathematics_builds_only_on_those_below():
    for path, tree in modules("algorithms"):
        for name in imports_from("algorithms", tree):
            assert LAYERS.index(top(name)) <= LAYERS.index(top(path)), (path, name)


def test_the_core_imports_itself_in_no_cycle():
    graph = nx.DiGraph()
    for path, tree in modules("algorithms/core"):
        # An import for type checkers alone is under an `if`, and is not run.
        unconditional = ast.Module([node for node in tree.body if not isinstance(node, ast.If)], [])
        module = path.removesuffix(".py").replace("/", ".")
        graph.add_edges_from(
            (module, name.rpartition(".")[0]) for name in imports_from("algorithms.core", unconditional)
        )
    assert graph.has_edge("instance", "parts.patience")
    assert list(nx.simple_cycles(graph)) == []


def words_in_code(tree):
    """The words of a module's names and strings, in lower case, without its docstrings."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = imports(tree)
    for node in ast.walk(tree):
        if id(node) not in docstrings:
            texts += [value for _, value in ast.iter_fields(node) if isinstance(value, str)]
    return set(re.findall("[a-z]+", " ".join(texts).lower()))


def test_the_kernels_and_the_core_know_nothing_of_people():
    for path, tree in modules("algorithms/kernels") + modules("algorithms/core"):
        assert words_in_code(tree).isdisjoint({"uk", "saidman", "blood", "cpra"}), path


def test_only_the_makers_of_instances_and_the_claims_name_the_market():
    naming = {path for path, tree in modules("harness") if "market" in words_in_code(tree)}
    assert "instances/generators/market.py" in naming
    of_its_subject = ("instances/generators/", "instances/readers/", "claims/", "commands/reproduce.py")
    # These two list the names of released config files and targets.
    of_names = ("config/yaml_files.py", "plugins/targets.py")
    assert [path for path in naming if not path.startswith(of_its_subject + of_names)] == []


def test_readers_generators_and_building_depend_on_each_other_one_way():
    allowed = {"readers": {"readers"}, "generators": {"generators", "readers"}, "building": {"building", "readers"}}
    for path, tree in modules("harness/instances"):
        if path != "__init__.py":
            assert {top(name) for name in imports_from("harness.instances", tree)} <= allowed[top(path)], path


def test_no_model_imports_another():
    for path, tree in modules("algorithms/models"):
        if "/" in path:
            assert {top(name) for name in imports_from("algorithms.models", tree)} <= {top(path)}, path


def test_the_packages_of_the_harness_import_each_other_in_no_cycle():
    graph = nx.DiGraph()
    for path, tree in modules("harness"):
        graph.add_edges_from((top(path), top(name)) for name in imports_from("harness", tree) if top(name) != top(path))
    assert graph.has_edge("statistics", "store")
    assert list(nx.simple_cycles(graph)) == []


def test_the_harness_knows_models_and_planners_only_by_their_protocols():
    for path, tree in modules("harness"):
        allowed = OPEN_TO_THE_HARNESS
        for place, subjects in KNOWS_ITS_SUBJECT.items():
            if path.startswith(place):
                allowed += subjects
        for name in imports_from("algorithms", tree):
            assert f"{name}.".startswith(allowed), (path, name)


def test_planning_does_not_ask_what_kind_of_instance_it_has():
    planning = [(path, tree) for path, tree in modules("harness") if path.startswith(("planning/", "commands/plan.py"))]
    # These two apply the results of tests, which name a swap or an arc.
    planning = [(path, tree) for path, tree in planning if path not in ("planning/outcomes.py", "planning/results.py")]
    assert len(planning) > 2
    for path, tree in planning:
        attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert attributes.isdisjoint(PARTS_OF_MODELS), path
        assert not any(name.endswith((".part_of", ".parts_of")) for name in imports(tree)), path


def test_the_harness_overrides_nothing_in_the_mathematics():
    for path, tree in modules("harness"):
        imported = {name.rpartition(".")[2] for name in imports_from("algorithms", tree)}
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                assert imported.isdisjoint(top(ast.unparse(base)) for base in node.bases), (path, node.name)


def test_the_harness_touches_no_private_name_of_a_model():
    of_libraries = {"_replace", "_asdict", "_fields", "_can_compile", "_exit"}
    of_libraries |= {"_instances", "_resolvers"}  # Hydra's and OmegaConf's
    of_libraries |= {"_overload_func", "_impl_cache", "_compiled_overloads", "_defn"}  # Numba's overloads
    of_libraries |= {"_dispatcher", "_frozen", "_lower_me"}  # Numba's ufuncs
    of_libraries |= {"_internal_kv_put", "_internal_kv_get", "_internal_kv_del"}  # Ray's store
    of_its_own_class = ("self", "super()", "cls", "tally", "other", "copy")
    for path, tree in modules("harness"):
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr) and node.attr not in of_libraries:
                assert ast.unparse(node.value) in of_its_own_class, (path, node.attr)
        assert not any(re.search(r"\._[a-z]\w*$", name) for name in imports(tree)), path


def test_a_new_model_runs_on_ray_resumes_and_is_reported_beside_another(tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/e.yaml").write_text(
        f"""
        grids:
          - instances: [{{name: path, n: 3}}]
            algorithms: [{{_target_: '{TOY}', threshold: [1, 4]}}, omniscient]
          - instances: [{{name: path, n: 3, faces: [2, 4]}}]
            algorithms: [{{_target_: '{TOY}', threshold: 2}}]
        """
    )
    for count in (1000, 3000):
        result = command("run", "experiment=e", "bound=true", f"replications={count}", "out=o", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    rows = summary(tmp_path / "o")
    # The larger of two rolls, with six, two and four faces.
    assert rows.opt_mean.tolist() == pytest.approx([161 / 36, 161 / 36, 1, 7 / 4, 25 / 8], abs=0.1)
    assert rows.alg_mean.tolist() == pytest.approx([3.5, 4.25, 1, 7 / 4, 23 / 8], abs=0.1)
    assert rows.policy_bound[[0, 3, 4]].tolist() == [6, 2, 4]
    assert rows["instance.faces"][3:].tolist() == [2, 4]
    assert rows.instance_hash.nunique() == 3
    assert len(replications(tmp_path / "o")) == 15000
    assert "node" in (tmp_path / "o/manifest.json").read_text()
    assert "Threshold threshold=4" in (tmp_path / "o/report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([f"algorithm._target_={TOY}", "instance.faces=1"], "a die has at least 2 faces, not 1"),
        ([f"algorithm._target_={TOY}", "instance.faces=many"], "instance.faces must be"),
        (["algorithm=omniscient", "instance.faces=4"], "unknown key 'instance.faces'"),
    ],
)
def test_a_new_model_s_key_is_checked(keys, message, tmp_path):
    result = command("run", "instance=path", *keys, cwd=tmp_path)
    assert result.returncode == 2, result.stderr
    assert message in result.stderr


def test_another_model_refuses_the_new_model_s_part(tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/e.yaml").write_text(f"algorithms: [{{_target_: '{TOY}'}}, omniscient]")
    result = command("run", "experiment=e", "instance=path", "instance.faces=4", cwd=tmp_path)
    assert result.returncode == 2, result.stderr
    assert "leave out instance.faces" in result.stderr


def test_every_target_of_a_released_file_resolves():
    for name in (ROOT / "tests" / "released_targets.txt").read_text().split():
        assert callable(load_target(name).value)
