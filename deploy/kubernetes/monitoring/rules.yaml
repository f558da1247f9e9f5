# The groups are those of deploy/prometheus/alerts.yml; a test keeps them equal.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: rookery
spec:
  groups:
    - name: rookery
      rules:
        - alert: RookeryNoQuorum
          expr: max by (job, namespace) (rookery_ready{job="rookery"} or 0 * up{job="rookery"}) == 0
          for: 30s
          labels: {severity: critical}
          annotations:
            summary: "No node is ready, so every request that needs a quorum fails."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#lost-quorum
        - alert: RookeryMemberDown
          expr: (rookery_ready{job="rookery"} or up{job="rookery"}) == 0
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.instance }} is down or not ready."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#member-down
        - alert: RookeryLeaderFlapping
          expr: max by (job, namespace) (increase(rookery_raft_leader_changes_total{job="rookery"}[15m])) > 5
          for: 1m
          labels: {severity: warning}
          annotations:
            summary: "The leader keeps changing."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#leader-flapping
        - alert: RookeryFollowerLagging
          expr: rookery_raft_follower_lag_entries{job="rookery"} > 1000
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.follower }} is far behind the leader."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#follower-lag
        - alert: RookerySlowDisk
          expr: histogram_quantile(0.99, rate(rookery_raft_log_sync_duration_seconds_bucket{job="rookery"}[5m])) > 0.25
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: "Syncing the log on {{ $labels.instance }} is slow."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#slow-disk
        - alert: RookeryLowDisk
          expr: rookery_disk_free_bytes{job="rookery"} / rookery_disk_size_bytes{job="rookery"} < 0.15
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.instance }} has less than 15% of its disk free."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#full-disk
        - alert: RookeryDiskFull
          expr: max by (job, namespace) (rookery_writes_refused{job="rookery"}) == 1
          for: 30s
          labels: {severity: critical}
          annotations:
            summary: "Writes are refused because a disk is nearly full."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#full-disk
        - alert: RookeryErrors
          expr: |-
            sum by (job, namespace) (rate(rookery_http_requests_total{job="rookery", status=~"5..", route=~"/(v1|api)/.*"}[5m]))
            / sum by (job, namespace) (rate(rookery_http_requests_total{job="rookery", route=~"/(v1|api)/.*"}[5m])) > 0.02
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "More than 2% of requests fail."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#errors
        - alert: RookeryChunksShortOfReplicas
          expr: min_over_time(rookery_chunks_missing{job="rookery"}[5m]) > 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.instance }} lacks chunks that the cluster has recorded."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-chunks
        - alert: RookeryChunkStoreDown
          expr: rookery_chunk_store_up{job="rookery"} == 0
          for: 2m
          labels: {severity: critical}
          annotations:
            summary: "{{ $labels.instance }} cannot use the bucket that holds the chunks."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#bucket-unavailable
        - alert: RookeryClockSkew
          expr: abs(rookery_clock_offset_seconds{job="rookery"}) > 5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "The clock of {{ $labels.instance }} differs from the other voters'."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#wrong-clock
        - alert: RookeryStoredTimeAhead
          expr: max by (job, namespace) (rookery_stored_time_ahead_seconds{job="rookery"}) > 60
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "The stored time is in the future, so nothing expires."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#wrong-clock
        - alert: RookerySummariesFailing
          expr: sum by (job, namespace) (increase(rookery_summaries_total{job="rookery",result="failed"}[10m])) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: "The strategy summarize keeps failing, so windows omit their oldest messages."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#failing-summaries
        - alert: RookeryAllTargetsGone
          expr: |-
            count by (job, namespace) (last_over_time(up{job="rookery"}[1d])) unless count by (job, namespace) (up{job="rookery"})
            or on (job) absent(up{job="rookery"})
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: "Prometheus finds no node to scrape."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-targets
        - alert: RookeryTargetGone
          expr: max by (job, namespace) (rookery_raft_voters{job="rookery"}) > count by (job, namespace) (up{job="rookery"})
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: "Prometheus finds fewer nodes than the cluster has voters."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-targets
        - alert: RookeryNoFailureTolerance
          expr: max by (job, namespace) (rookery_failure_tolerance{job="rookery"}) == 0 and max by (job, namespace) (rookery_raft_voters{job="rookery"}) > 1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "If one more voter stops, the quorum is lost."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#no-failure-tolerance
        - alert: RookeryBackupTooOld
          expr: |-
            time() - max by (job, namespace) (rookery_backup_last_success_timestamp_seconds{job="rookery"})
            > 2 * max by (job, namespace) (rookery_backup_interval_seconds{job="rookery"} > 0)
          for: 15m
          labels: {severity: critical}
          annotations:
            summary: "The newest backup is older than two intervals, or there is none."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#failing-backups
        - alert: RookeryArchiveStalled
          expr: |-
            max by (job, namespace) (rookery_archive_overdue_seconds{job="rookery"}) > 900
            or sum by (job, namespace) (increase(rookery_archive_operations_total{job="rookery",result="error"}[10m])) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: "The archive keeps failing, or an erasure from it is overdue."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#archive-stalled
        - alert: RookeryKeyExpiring
          expr: min by (job, namespace) (rookery_key_expiry_timestamp_seconds{job="rookery"} > 0) - time() < 7 * 86400
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "An API key expires within 7 days."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#expiring-keys-and-certificates
        - alert: RookeryCertificateExpiring
          expr: (rookery_certificate_expiry_timestamp_seconds{job="rookery"} > 0) - time() < 14 * 86400
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "The TLS certificate of {{ $labels.instance }} expires within 14 days."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#expiring-keys-and-certificates
        - alert: RookeryRolloutAborted
          expr: sum by (job, namespace) (increase(rookery_rollout_transitions_total{job="rookery",stage="aborted"}[1h])) > 0
          labels: {severity: warning}
          annotations:
            summary: "A rollout was aborted in the last hour."
            runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#aborted-rollout
