"""Uploading a file: choose it, see a preview or every fault, confirm, and get a receipt."""

import io
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import path
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh
from import_export.formats.base_formats import CSV
from kombu.exceptions import OperationalError

from registers import column_choices, files, uploads
from registers.access import PortalRequest, access
from registers.domain.batches import FileColumn
from registers.domain.faults import Fault
from registers.exchange import formats
from registers.files.options import REPEATABLE
from registers.files.wording import options_in
from registers.models.uploads import Upload
from registers.pages.common import downloads
from registers.pages.common.catalogue import Entry, catalogue
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of
from registers.pages.common.rate_limits import limited
from registers.pages.editing import impact, next_steps
from registers.pages.editing.changes import EDITORS, require_submitter
from registers.pages.uploading.option_words import on_a_page
from registers.pages.uploading.upload_forms import (
    MOST_BYTES,
    TOO_LARGE,
    ColumnsForm,
    OptionsForm,
    UploadForm,
)
from registers.resources import TableResource
from registers.tasks.uploads import process_upload

#: A file up to this size is dealt with while the user waits, unless it is packed.
PROMPT_BYTES = 200_000
PACKED = (".zip", ".gz", ".parquet")
FAULTS_SHOWN_OF_A_KIND = 100
#: Room for the rest of the form, beside the file.
FORM_BYTES = 100_000

READ_ANOTHER_WAY = "The file has been read another way since. Check it again."

Status = Upload.Status
STOPPED = [Status.READY, Status.REFUSED, Status.FAILED]


def _start(upload: Upload) -> HttpResponseBase:
    if upload.size <= PROMPT_BYTES and not upload.name.lower().endswith(PACKED):
        uploads.process(upload.pk)
    # It is large, or the page could wait no longer for a lock or for the store.
    if Upload.objects.filter(pk=upload.pk, status__in=uploads.WORKING).exists():
        with suppress(OperationalError):  # the broker is down: `tend_uploads` will find it
            process_upload.delay(upload_id=str(upload.pk))
    return redirect(upload)


def _own(request: PortalRequest, pk: UUID) -> Upload:
    return get_object_or_404(Upload.objects.visible_to(request.actor), pk=pk)


@access(EDITORS)
def upload_list(request: PortalRequest) -> HttpResponseBase:
    context = {
        "title": "Upload a file",
        "entries": [e for e in catalogue().values() if e.register.may_submit(request.actor)],
        "page": page_of(request, Upload.objects.visible_to(request.actor).defer("outcome"), 20),
    }
    return render(request, "uploads/list.html", context)


@csrf_exempt
@access(EDITORS)
@limited("uploads")
def new_upload(request: PortalRequest, entry: Entry) -> HttpResponseBase:
    """Turn away what is too large unread. The CSRF check reads the body, so it comes after."""
    require_submitter(request, entry)
    length = request.headers.get("Content-Length", "")
    if length.isdecimal() and int(length) > MOST_BYTES + FORM_BYTES:
        messages.error(request, TOO_LARGE)
        return redirect(request.path)
    return _choose_file(request, entry)


@csrf_protect
def _choose_file(request: PortalRequest, entry: Entry) -> HttpResponseBase:
    actor, name = request.actor, entry.table.name
    remembered = uploads.remembered_options(actor, name)
    initial = {**remembered, "remember": bool(remembered), "meter": request.GET.get("meter")}
    sent = (request.POST, request.FILES) if request.method == "POST" else ()
    form = UploadForm(*sent, entry=entry, actor=actor, initial=initial)
    if form.is_valid():
        return _start(
            uploads.receive(form.cleaned_data["file"], actor, table=name, **form.details())
        )
    context = {
        "title": f"Upload {entry.title}",
        "entry": entry,
        "form": form,
        "remembered": remembered,
        "columns": [entry.table[name] for name in TableResource(entry.table, actor).fields],
    }
    return render(request, "uploads/new.html", context)


@access(EDITORS)
def template(request: PortalRequest, entry: Entry) -> HttpResponseBase:
    """The header alone, for a program."""
    require_submitter(request, entry)
    text = CSV().export_data(TableResource(entry.table, request.actor).template())
    name = f"{entry.table.name}.csv"
    return FileResponse(io.BytesIO(text.encode()), as_attachment=True, filename=name)


@access(EDITORS)
def taught_template(request: PortalRequest, entry: Entry, suffix: str) -> HttpResponseBase:
    """A template with help and examples, for a person."""
    require_submitter(request, entry)
    file_format = formats.ExcelTemplate(entry.table) if suffix == "xlsx" else formats.CsvTemplate()
    content = file_format.export_data(TableResource(entry.table, request.actor).taught_template())
    name = f"{entry.table.name}.{suffix}"
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name)


@access(EDITORS)
def detail(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    return _show(request, _own(request, pk))


def _show(
    request: PortalRequest, upload: Upload, columns: ColumnsForm | None = None
) -> HttpResponseBase:
    entry = catalogue()[upload.table]
    options = {**upload.options, "remember": upload.remember}
    context: dict[str, Any] = {
        "upload": upload,
        "entry": entry,
        "outcome": upload.outcome,
        "form": OptionsForm(entry=entry, initial=options),
        "columns_form": columns or _columns_form(upload),
        "read_as": _read_as(upload),
        "has_controls": upload.has_file and upload.status in (Status.READY, Status.REFUSED),
    }
    page = "working" if upload.is_working else upload.status
    if upload.is_working:
        context["rows_read"] = uploads.rows_read(upload)
    elif upload.status == Status.REFUSED:
        again = {**options, "reason": upload.reason, "party_id": upload.party_id}
        context["again"] = UploadForm(
            entry=entry, actor=request.actor, initial=again, auto_id="again_%s"
        )
        context["groups"] = _grouped(upload.faults)
        named = {name for fault in upload.faults for name in options_in(fault.message)}
        context["needs_options"] = bool(named & set(context["form"].option_names))
        page = "columns" if upload.has_file and upload.outcome.get("asks") else page
    elif upload.status == Status.DONE and not upload.outcome.get("claim"):
        usual = next_steps.after_a_file(upload.table, request.actor)
        context["next_steps"] = upload.outcome.get("next_steps", usual)
    elif upload.status == Status.READY:
        context["impact"] = shown = upload.outcome.get("impact", {})
        context["previews"] = impact.what_ifs(shown, request.actor) if upload.has_file else []
        context["end_left_out"] = upload.end_left_out
        if "previewed" in request.POST:
            context["unticked"] = impact.unticked(shown, request.POST)
            context["ticked"] = request.POST.getlist("tick")
    return render(request, f"uploads/{page}.html", context)


def _columns_form(upload: Upload, *data: Any) -> ColumnsForm:
    columns = [FileColumn(**column) for column in upload.outcome.get("columns", ())]
    return ColumnsForm(*data, entry=catalogue()[upload.table], columns=columns)


@access(EDITORS)
def progress(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    upload = _own(request, pk)
    if not upload.is_working:
        return HttpResponseClientRefresh()
    text = render_to_string("uploads/progress.html", {"rows_read": uploads.rows_read(upload)})
    return HttpResponse(text)


@access(EDITORS)
@require_POST
@limited("uploads")
def confirm(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    """Save the file as it was previewed, and not as another tab may have read it since."""
    upload = _own(request, pk)
    shown = upload.outcome.get("impact", {})
    current = shown.get("fingerprint", "")
    if upload.status != Status.READY:
        return redirect(upload)
    if (
        request.POST.get("read_as") != _read_as(upload)
        or request.POST.get("previewed", current) != current
    ):
        messages.warning(request, READ_ANOTHER_WAY)
    elif impact.unticked(shown, request.POST):
        return _show(request, upload)
    elif uploads.move_on(upload, Status.SAVING, when=[Status.READY], confirmed_at=timezone.now()):
        return _start(upload)
    return redirect(upload)


@access(EDITORS)
@require_POST
@limited("uploads")
def choose_left_out(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    """Check the file again, ending or keeping the meters that its declarations leave out."""
    upload, ending = _own(request, pk), request.POST.get("left_out") == "end"
    if uploads.move_on(upload, Status.CHECKING, when=STOPPED, end_left_out=ending):
        return _start(upload)
    return redirect(upload)


@access(EDITORS)
@require_POST
@limited("uploads")
def reread(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    upload = _own(request, pk)
    form = OptionsForm(request.POST, entry=catalogue()[upload.table])
    if not form.is_valid():
        messages.error(request, "Those choices could not be used. Choose from the lists.")
        return redirect(upload)
    details = form.details()
    details["options"] |= {
        name: upload.options[name] for name in REPEATABLE if name in upload.options
    }
    if uploads.move_on(upload, Status.CHECKING, when=STOPPED, **details):
        return _start(upload)
    return redirect(upload)


@access(EDITORS)
@require_POST
@limited("uploads")
def choose_columns(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    """Read the file again with the user's word on its columns, and keep that for their Party."""
    upload = _own(request, pk)
    if request.POST.get("read_as") != _read_as(upload) or not upload.outcome.get("columns"):
        messages.warning(request, READ_ANOTHER_WAY)
        return redirect(upload)
    form = _columns_form(upload, request.POST)
    if not form.is_valid():
        return _show(request, upload, form)
    others = {name: value for name, value in upload.options.items() if name not in REPEATABLE}
    options = others | column_choices.as_options(form.choices())
    if not uploads.move_on(upload, Status.CHECKING, when=STOPPED, options=options):
        return redirect(upload)
    column_choices.remember(upload, form.choices())
    return _start(upload)


@access(EDITORS)
@require_POST
def discard(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    upload = _own(request, pk)
    if not upload.is_working:
        uploads.delete_file(upload)
        messages.success(request, f"{upload.name} was discarded.")
    return redirect("uploads")


@access(EDITORS)
@limited("downloads", "GET")
def with_faults(request: PortalRequest, pk: UUID) -> HttpResponseBase:
    """The user's own file, with a column of faults added."""
    upload = _own(request, pk)
    if not (upload.has_file and upload.faults):
        raise Http404
    options = files.ReadOptions.from_json(upload.options)
    faults = [replace(fault, message=on_a_page(fault.message).text) for fault in upload.faults]
    with uploads.local_copy(upload) as copy:
        write = partial(files.write_with_faults, copy, faults, name=upload.name, options=options)
        return downloads.attachment(f"{PurePath(upload.name).stem}-faults.csv", write)


def _read_as(upload: Upload) -> str:
    return urlencode(sorted(upload.options.items()), doseq=True)


def _grouped(faults: list[Fault]) -> list[dict[str, Any]]:
    """Faults with one cause together, the causes in the order that the file meets them."""
    groups = defaultdict(list)
    for fault in faults:
        groups[fault.kind].append(fault)
    most = FAULTS_SHOWN_OF_A_KIND
    return [
        {"kind": kind, "count": len(found), "faults": found[:most], "more": len(found[most:])}
        for kind, found in groups.items()
    ]


urlpatterns = [
    path("registers/<register:entry>/upload/", new_upload, name="upload"),
    path("registers/<register:entry>/template.csv", template, name="template"),
    *(
        path(
            f"registers/<register:entry>/example.{suffix}",
            taught_template,
            {"suffix": suffix},
            name=f"template_{suffix}",
        )
        for suffix in ("csv", "xlsx")
    ),
    path("uploads/", upload_list, name="uploads"),
    path("uploads/<uuid:pk>/", detail, name="upload_detail"),
    path("uploads/<uuid:pk>/progress/", progress, name="upload_progress"),
    path("uploads/<uuid:pk>/confirm/", confirm, name="upload_confirm"),
    path("uploads/<uuid:pk>/left-out/", choose_left_out, name="upload_left_out"),
    path("uploads/<uuid:pk>/reread/", reread, name="upload_reread"),
    path("uploads/<uuid:pk>/columns/", choose_columns, name="upload_columns"),
    path("uploads/<uuid:pk>/discard/", discard, name="upload_discard"),
    path("uploads/<uuid:pk>/faults/", with_faults, name="upload_faults"),
]
MENU = [MenuItem("Upload a file", "uploads", order=60)]
