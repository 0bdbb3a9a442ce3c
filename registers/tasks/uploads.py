"""Large uploads, checked and saved in the background."""

from celery import shared_task

from registers import uploads


@shared_task
def process_upload(*, upload_id: str) -> None:
    uploads.process(upload_id)


@shared_task
def tend_uploads() -> None:
    """Delete old files, and take up any upload whose task was lost with the broker."""
    uploads.delete_old_files()
    for upload_id in uploads.waiting():
        process_upload.delay(upload_id=str(upload_id))
