"""Layouts that another system fixes, such as an industry flow or one of Elexon's lists.

To add one, put a module here with a function

    def recognise(sheet: Sheet, options: ReadOptions) -> list[Batch]

It is offered every sheet before the reader looks for a header. It looks at `sheet.top`, the first
rows, and returns [] unless the layout is surely its own. Otherwise it returns a batch for each
table in the sheet, most simply by handing text cells to `translate.translated`.
"""

from registers.domain.batches import Batch
from registers.domain.discovery import import_all
from registers.files.options import ReadOptions
from registers.files.sources import Sheet


def read_foreign(sheet: Sheet, options: ReadOptions) -> list[Batch]:
    """The batches of the first module that knows this layout, if any does."""
    layouts = (module for module in import_all(__name__) if hasattr(module, "recognise"))
    return next(filter(None, (layout.recognise(sheet, options) for layout in layouts)), [])
