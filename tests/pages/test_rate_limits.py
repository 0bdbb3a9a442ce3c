"""One user's allowance of costly requests."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from django.http import HttpResponse
from django.urls import reverse

from registers.pages.common import rate_limits


def test_downloads_at_once_get_thirty_between_them(as_party, rf, monkeypatch):
    user = as_party("FLXA").get(reverse("registers")).wsgi_request.user
    monkeypatch.setattr("allauth.core.internal.ratelimit.CACHE_LOCK_WAIT_TIMEOUT", 60)
    monkeypatch.setattr("allauth.core.internal.ratelimit.render", lambda *_, status: HttpResponse())
    view = rate_limits.limited("downloads", "GET")(lambda request: {"Retry-After": None})
    request = rf.get("/")
    request.user = user

    with ThreadPoolExecutor(8) as threads:
        waits = Counter(answer["Retry-After"] for answer in threads.map(view, [request] * 48))

    assert waits == {None: 30, "60": 18}
