"""The inbox."""

from django.db.models import Exists, OuterRef
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from registers.access import SIGNED_IN, PortalRequest, access
from registers.actors import Actor
from registers.models.notifications import Notification, Topic
from registers.operations.notifications import mark_read
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of

#: The topics whose text nobody typed, so that a page may put it in its own words.
QUOTING_NOBODY = (Topic.RUN_FAULTS, Topic.MISSING_DATA)


@access(SIGNED_IN)
def inbox(request: PortalRequest) -> HttpResponse:
    actor = request.actor
    if request.method == "POST":
        newest = request.POST.get("newest", "")
        if newest.isdecimal() and len(newest) < 19:
            mark_read(actor, up_to=int(newest))
        return redirect("notifications")
    unread = Notification.objects.unread_by(actor)
    notifications = Notification.objects.visible_to(actor).annotate(
        is_new=Exists(unread.filter(pk=OuterRef("pk")))
    )
    context = {
        "title": "Notifications",
        "page": page_of(request, notifications),
        "our_own": QUOTING_NOBODY,
        "newest_unread": unread.first(),
    }
    return render(request, "notifications/list.html", context)


def _unread(actor: Actor) -> int:
    return Notification.objects.unread_by(actor).count()


urlpatterns = [path("notifications/", inbox, name="notifications")]
MENU = [
    MenuItem("Notifications", "notifications", order=30, count=_unread),
    MenuItem("Your account", "accounts:home", "Account"),
]
