"""`matchbench report`."""

from pathlib import Path

from matchbench.algorithms.core.errors import require
from matchbench.harness.report.page import write_report
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.terminal.console import tell


def execute(path: Path) -> Path:
    require(path.is_dir(), f"there is no folder {path}")
    folder = RunFolder(path)
    require(folder.manifest, f"{path} is not a run folder: it has no readable manifest.json")
    for part in folder.damaged:
        tell(f"{part} is damaged; running the command that made it again repairs it")
    if folder.manifest["format_version"] == 1 and folder.cells:
        tell(
            f"note: the Parquet tables of {path} have the intervals of format 1, which can be too narrow; the "
            "report's are corrected"
        )
    return write_report(folder, formats=("svg", "pdf"))


def main(folder: str) -> int:
    print(f"Report: {execute(Path(folder).expanduser())}")
    return 0
