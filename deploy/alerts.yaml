# Prometheus alerting rules for the job that scrapes /metrics/.
groups:
  - name: settlement-portal
    rules:
      - alert: SettlementPortalDown
        expr: absent(settlement_portal_workers)
        for: 5m
        annotations:
          summary: The web server, PostgreSQL or Redis does not answer.
      - alert: SettlementWorkerMissing
        expr: settlement_portal_workers == 0
        for: 5m
        annotations:
          summary: No worker serves the {{ $labels.queue }} queue.
      - alert: SettlementRunLate
        expr: settlement_portal_late_runs > 0
        annotations:
          summary: A run is unfinished or unpublished past its time. Analysts have been told which.
      - alert: SettlementRunFailed
        expr: delta(settlement_portal_runs{status="failed"}[1h]) > 0
        annotations:
          summary: A run has failed. Its page gives the reason.
