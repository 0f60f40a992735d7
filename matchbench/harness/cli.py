"""The `matchbench` command. Heavy libraries are imported only by the command that needs them."""

import argparse
import dataclasses
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

import matchbench
from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.config.command_keys import SCHEMAS, EngineSettings, as_yaml, targets_of
from matchbench.harness.config.urls import without_credentials
from matchbench.harness.terminal import interrupts

_COMMANDS = {
    "reproduce": ("check the four papers' claims", "profile=quick"),
    "compare": (
        "set your algorithm against every built-in that fits, on a standard suite",
        "algorithm._target_=mine.py:Mine",
    ),
    "run": (
        "estimate E[ALG] / E[OPT] over a grid",
        "instance=file instance.path=pool.wmd instance.p_edge=0.3 algorithm=sampling 'algorithm.rounds=[1,2,4,8]'",
    ),
    "exact": ("solve a small instance exactly", "model=commit instance=complete instance.n=6 instance.p_edge=0.5"),
    "plan": ("choose which tests to order under a budget", "instance=file instance.path=pool.csv budget=3"),
    "search": ("look for hard instances", "model=commit vertices=6"),
    "status": ("tell whether a folder's run is alive, and how far it is", "outputs/pool"),
    "merge": ("join run folders: shards, other grids or further replications", "outputs/whole outputs/shards/*"),
    "report": ("write the HTML report of a run folder", "outputs/pool"),
    "list": ("show the algorithms, instances, experiments and suites, or explain one", "sampling"),
}
_ON_FOLDERS = ("status", "merge", "report")
_STOPPED = "matchbench: stopped. The same command with out=<that folder> goes on from what is stored."


def _keys(command: str) -> str:
    """The part of a command's help that lists its keys."""
    if command not in SCHEMAS:
        return ""
    lines = ["", "keys, with their defaults:"]
    for field in dataclasses.fields(SCHEMAS[command]):
        if field.default is not dataclasses.MISSING:
            lines.append(f"  {field.name}={field.default}")
        elif field.name in ("instance", "algorithm"):
            lines.append(f"  {field.name}=NAME {field.name}.KEY=VALUE  (see matchbench list)")
        elif field.name == "grids":
            lines.append("  experiment=NAME")
        elif field.name == "expect":
            lines.append("  expect.at_least=RATIO expect.at_most=RATIO expect.near=RATIO")
    lines.append("  engine=auto|ray|inline")
    for field in dataclasses.fields(EngineSettings):
        if field.name != "name":
            lines.append(f"  engine.{field.name}={field.default}")
    return "\n".join(lines).replace("=None", "=null").replace("=True", "=true")


def _add_folder_arguments(name: str, sub: argparse.ArgumentParser) -> None:
    if name == "merge":
        sub.add_argument("out", help="a new folder, or one that an earlier merge has made")
        sub.add_argument("folders", nargs="+", metavar="folder", help="a run folder; report=false spares the report")
        return
    sub.add_argument("folder", help="a run folder, finished or not")
    if name == "status":
        sub.add_argument("--json", action="store_true", help="print it for a script")
        sub.add_argument("--all-rows", action="store_true", help="read the whole folder, for every estimate")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="matchbench",
        description="Measure how close stochastic matching algorithms come to the omniscient optimum.",
        epilog="Exit codes: 0 done; 1 a cell, claim or expectation failed, or the run could not go on; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"matchbench {matchbench.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (summary, example) in _COMMANDS.items():
        epilog = f"example:\n  matchbench {name} {example}\n{_keys(name)}"
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=epilog,
            formatter_class=argparse.RawTextHelpFormatter,
        )
        if name in _ON_FOLDERS:
            _add_folder_arguments(name, sub)
            continue
        sub.add_argument(
            "--config-dir",
            "-cd",
            help="a folder of your own instance/, algorithm/ and experiment/ files (default: ./conf)",
        )
        if name == "list":
            sub.add_argument("name", nargs="?", help="an algorithm, instance, experiment or suite to explain")
        if name in SCHEMAS:
            sub.add_argument("overrides", nargs="*", metavar="key=value", help="Hydra overrides; a list is a grid axis")
            sub.add_argument("--multirun", "-m", action="store_true", help="sweep key=a,b; the jobs share one folder")
            sub.add_argument("--cfg", "-c", choices=["job"], help="print the composed config, and run nothing")
            sub.add_argument("--resolve", action="store_true", help="Hydra's flag; --cfg always resolves")
    return parser


def _avoid_pandas_import() -> None:
    """Keep Arrow from importing pandas, which no command needs and which takes a seventh of a small run.

    Arrow imports pandas the first time that it builds an array, only to check whether it was given a Series. So this
    builds an array while the import is blocked. From then on Arrow treats a Series as a plain list, so call this only
    in a process that runs no user code.
    """
    import pyarrow

    class PandasBlocker:
        def find_spec(self, name: str, *_: object) -> None:
            if name == "pandas":
                raise ImportError(name)

    blocker = PandasBlocker()
    sys.meta_path.insert(0, blocker)
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(blocker)


def _on_folders(options: argparse.Namespace, owns_process: bool) -> int:
    command = importlib.import_module(f"matchbench.harness.commands.{options.command}")
    if options.command == "status":
        return command.main(options.folder.removeprefix("out="), options.json, options.all_rows)
    if owns_process:
        _avoid_pandas_import()
    if options.command == "merge":
        return command.main([options.out, *options.folders])
    return command.main(options.folder.removeprefix("out="))


def _dispatch(options: argparse.Namespace, owns_process: bool) -> int:
    if options.command in _ON_FOLDERS:
        return _on_folders(options, owns_process)
    from matchbench.harness.config.yaml_files import Catalogue
    from matchbench.harness.plugins.libraries import is_ours

    catalogue = Catalogue(options.config_dir)
    if options.command == "list":
        from matchbench.harness.commands.listing import main as listing

        return listing(catalogue, options.name)
    from matchbench.harness.config.overrides import load

    jobs = load(options.command, options.overrides, catalogue, options.multirun)
    if options.cfg:
        print(as_yaml(jobs), end="")
        return 0
    from matchbench.harness.engine.watching import watched

    runs_only_our_code = not catalogue.user_folders and all(map(is_ours, targets_of(jobs)))
    if owns_process and runs_only_our_code:
        _avoid_pandas_import()
    can_sweep = options.command in ("run", "exact", "compare")
    require(len(jobs) == 1 or can_sweep, "only run, exact and compare can sweep; use a list")
    with watched(jobs[0].engine):
        return importlib.import_module(f"matchbench.harness.commands.{options.command}").main(jobs, catalogue)


def main(arguments: Sequence[str] | None = None, owns_process: bool = False) -> int:
    from matchbench.harness.engine.base import EngineError
    from matchbench.harness.store.errors import StorageError
    from matchbench.harness.terminal.console import tell

    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    if rest and (options.command not in SCHEMAS or any(word.startswith("-") for word in rest)):
        parser.error(without_credentials(f"unrecognized arguments: {' '.join(rest)}"))
    options.overrides = getattr(options, "overrides", []) + rest
    # The parallelism comes from worker processes, and BLAS threads would only compete with them for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with interrupts.handled_by(interrupts.stop), interrupts.enforced(lambda: tell(_STOPPED)):
            return _dispatch(options, owns_process)
    except (InputError, EngineError, StorageError) as error:
        tell(f"matchbench: error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        tell(_STOPPED)
        return interrupts.exit_code()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def script() -> None:
    """The entry point of the installed command.

    It makes garbage collections rare, which makes imports, large grids and exit a fifth faster.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(1_000_000)
    code = main(owns_process=True)
    gc.freeze()
    sys.exit(code)
