import json

from settlement_portal import health


def test_healthy_when_the_database_the_broker_and_a_worker_answer(page, worker):
    response = page.goto("/health/")
    assert response.status == 200
    assert json.loads(response.text()) == {"database": True, "broker": True, "worker": True}


def test_unhealthy_when_no_worker_answers(client, db, monkeypatch):
    monkeypatch.setattr(health, "PING_SECONDS", 0.1)
    response = client.get("/health/")
    assert response.status_code == 503
    assert response.json() == {"database": True, "broker": True, "worker": False}
