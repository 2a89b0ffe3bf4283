"""`garansi report`: draw a past run's report again."""

from ..terminal import JsonFlag, say, show_json
from .options import ProjectArgument, RunArgument


def report(
    project: ProjectArgument, run: RunArgument = "latest", as_json: JsonFlag = False
) -> None:
    """Write a run's report, summary and workbook again, from the warehouse alone.

    It also finishes the Parquet files and the [publish] copy that a failed command left.
    """
    from ..reports.files import write_reports
    from ..schemas.project import project_folder, warehouse_path
    from ..tasks.steps.attempts import finish_outputs
    from ..warehouse.connection import open_for_reading
    from ..warehouse.runs import find_figure

    with open_for_reading(warehouse_path(project)) as warehouse:
        files = write_reports(find_figure(warehouse, run), project_folder(project))
    finish_outputs(project_folder(project))
    if as_json:
        show_json(files)
    else:
        for path in files.values():
            say(path)
