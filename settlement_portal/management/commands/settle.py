from pathlib import Path
from typing import Annotated

from typer import Argument

from calculations.reports.export import export
from registers.files import ReadOptions
from settlement_portal.management import base
from settlement_portal.management.folders import files_in
from settlement_portal.management.loading import load
from settlement_portal.management.options import FirstDay, LastDay, OutFolder, RunType, days
from settlement_portal.management.read_options import with_read_options
from settlement_portal.management.settling import Settler

#: With less input than this, starting a worker takes longer than the run.
SMALL_BYTES = 5_000_000


class Command(base.Command):
    help = "Load a folder, settle it and write the results, leaving nothing else behind."

    @with_read_options
    def handle(
        self,
        folder: Annotated[Path, Argument(exists=True, help="The folder of input tables.")],
        date: FirstDay,
        out: OutFolder,
        to: LastDay = None,
        type: RunType = "SF",
        *,
        options: ReadOptions,
    ) -> None:
        wanted = days(date, to)
        files_given = filter(Path.is_file, files_in([folder]))
        is_small = sum(file.stat().st_size for file in files_given) < SMALL_BYTES
        # First, so that any worker starts while the files load.
        settler = Settler(self, in_process=is_small)
        self.say(load(self, [folder], options).summary)
        published = []
        for day in wanted:
            published.append(settler.settle(day, type))
            settler.count_exceptions(published[-1])
        with self.status("Writing the tables"):
            files = export(published, out)
        self.stdout.write(f"Wrote {len(files)} tables to {out}")
