"""`matchbench report`."""

from pathlib import Path

from matchbench.algorithms.errors import require
from matchbench.harness.console import tell
from matchbench.harness.report.page import write_report
from matchbench.harness.store.folder import RunFolder


def execute(path: Path) -> Path:
    require(path.is_dir(), f"there is no folder {path}")
    folder = RunFolder(path)
    require(folder.manifest, f"{path} is not a run folder: it has no readable manifest.json")
    for part in folder.damaged:
        tell(f"{part} is damaged and left out; running the command that made it again repairs it")
    return write_report(folder, formats=("svg", "pdf"))


def main(folder: str) -> int:
    print(f"Report: {execute(Path(folder).expanduser())}")
    return 0
