"""Tell the Parties when the data that everybody settles by has changed."""

from django.dispatch import receiver

from registers.domain.date_words import in_words
from registers.domain.tables import TABLES
from registers.models.notifications import Topic
from registers.models.parties import Party
from registers.models.submissions import Submission
from registers.operations.notifications import notify
from registers.signals import changed

STANDING_DATA = (
    "parameters",
    "consumption_component_classes",
    "load_shape_categories",
    "line_loss_factors",
)


@receiver(changed)
def announce_standing_data(submission: Submission, **_: object) -> None:
    """Notify every Party of amendments to standing data (Annex S-3 4.1.7).

    For a Party that the same submission registers, nothing has been amended.
    """
    for name in STANDING_DATA:
        if name in submission.tables:
            days = list(submission.changes.filter(table=name).values_list("first_day", flat=True))
            first = None if None in days else min(filter(None, days))
            since = f", for Settlement Days from {in_words(first)}" if first else ""
            notify(
                Party.objects.exclude(submission_id=submission.pk).values_list(
                    "party_id", flat=True
                ),
                f"Standing data has changed: {TABLES[name].title}",
                f"{TABLES[name].title} have been amended{since}.",
                f"/registers/{name.replace('_', '-')}/",
                Topic.STANDING_DATA,
            )
