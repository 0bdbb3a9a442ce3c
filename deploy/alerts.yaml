# Prometheus alerting rules for the job that scrapes /metrics/.
groups:
  - name: settlement-portal
    rules:
      - alert: SettlementPortalDown
        expr: absent(settlement_portal_workers)
        for: 5m
        annotations:
          summary: The web server or Redis does not answer.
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
      - alert: SettlementSchedulerMissing
        expr: settlement_portal_schedulers == 0
        for: 5m
        annotations:
          summary: No scheduler is sending tasks, so no run will start when it falls due.
      - alert: SettlementDiskFilling
        expr: predict_linear(settlement_portal_disk_free_bytes[6h], 86400) < 0
        for: 1h
        annotations:
          summary: At this rate the disk of the {{ $labels.place }} folder fills within a day.
      - alert: SettlementCannotWrite
        expr: settlement_portal_healthy{check=~"database|disk|store"} == 0
        for: 2m
        annotations:
          summary: The {{ $labels.check }} is down, full or read-only. The web server's log says why.
