"""`matchbench report`: write the HTML report of a run folder."""

from matchbench.harness.report.page import write_report
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.opening import require_run_folder
from matchbench.harness.store.remote import Location, location_of
from matchbench.harness.terminal.console import tell


def execute(path: Location) -> Location:
    require_run_folder(path)
    folder = RunFolder(path)
    for part in folder.damaged:
        tell(f"{part} is damaged; running the command that made it again repairs it")
    if folder.manifest["format_version"] == 1 and folder.cells:
        tell(
            f"note: the Parquet tables of {path} have the intervals of format 1, which can be too narrow; the "
            "report's are corrected"
        )
    return write_report(folder, formats=("svg", "pdf"))


def main(folder: str) -> int:
    print(f"Report: {execute(location_of(folder))}")
    return 0
