rule_files: [alerts.yml]
evaluation_interval: 30s
tests:
  - name: one node goes down, and then the other loses its quorum
    interval: 30s
    input_series:
      - {series: 'up{job="rookery",instance="a"}', values: '1x40'}
      - {series: 'rookery_ready{job="rookery",instance="a"}', values: '1x20 0x20'}
      - {series: 'up{job="rookery",instance="b"}', values: '1x4 0x36'}
      - {series: 'rookery_ready{job="rookery",instance="b"}', values: '1x4 stale'}
    alert_rule_test:
      - {eval_time: 3m, alertname: RookeryMemberDown, exp_alerts: []}
      - eval_time: 6m
        alertname: RookeryMemberDown
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: b}
            exp_annotations:
              summary: "b is down or not ready."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#member-down
      - {eval_time: 9m, alertname: RookeryNoQuorum, exp_alerts: []}
      - eval_time: 12m
        alertname: RookeryNoQuorum
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery}
            exp_annotations:
              summary: "No node is ready, so every request that needs a quorum fails."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#lost-quorum
  - name: no node can be scraped
    interval: 30s
    input_series:
      - {series: 'up{job="rookery",instance="a"}', values: '0x10'}
      - {series: 'up{job="rookery",instance="b"}', values: '0x10'}
    alert_rule_test:
      - eval_time: 2m
        alertname: RookeryNoQuorum
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery}
            exp_annotations:
              summary: "No node is ready, so every request that needs a quorum fails."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#lost-quorum
  - name: a rolling restart is not flapping
    interval: 30s
    input_series:
      - {series: 'rookery_raft_leader_changes_total{job="rookery",instance="a"}', values: '1 2 3 4x37 5+1x20'}
    alert_rule_test:
      - {eval_time: 10m, alertname: RookeryLeaderFlapping, exp_alerts: []}
      - eval_time: 28m
        alertname: RookeryLeaderFlapping
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery}
            exp_annotations:
              summary: "The leader keeps changing."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#leader-flapping
  - name: lag that lasts
    interval: 30s
    input_series:
      - {series: 'rookery_raft_follower_lag_entries{job="rookery",instance="a",follower="b"}', values: '0 5000x4 0x10 2000x20'}
      - {series: 'rookery_raft_follower_lag_entries{job="rookery",instance="a",follower="c"}', values: '3x40'}
    alert_rule_test:
      - {eval_time: 6m, alertname: RookeryFollowerLagging, exp_alerts: []}
      - eval_time: 15m
        alertname: RookeryFollowerLagging
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: a, follower: b}
            exp_annotations:
              summary: "b is far behind the leader."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#follower-lag
  - name: one slow disk
    interval: 30s
    input_series:
      - {series: 'rookery_raft_log_sync_duration_seconds_bucket{job="rookery",instance="a",le="0.128"}', values: '0+90x40'}
      - {series: 'rookery_raft_log_sync_duration_seconds_bucket{job="rookery",instance="a",le="1.024"}', values: '0+100x40'}
      - {series: 'rookery_raft_log_sync_duration_seconds_bucket{job="rookery",instance="a",le="+Inf"}', values: '0+100x40'}
      - {series: 'rookery_raft_log_sync_duration_seconds_bucket{job="rookery",instance="b",le="0.128"}', values: '0+100x40'}
      - {series: 'rookery_raft_log_sync_duration_seconds_bucket{job="rookery",instance="b",le="+Inf"}', values: '0+100x40'}
    alert_rule_test:
      - {eval_time: 5m, alertname: RookerySlowDisk, exp_alerts: []}
      - eval_time: 15m
        alertname: RookerySlowDisk
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: a}
            exp_annotations:
              summary: "Syncing the log on a is slow."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#slow-disk
  - name: a disk fills
    interval: 30s
    input_series:
      - {series: 'rookery_disk_free_bytes{job="rookery",instance="a"}', values: '30-1x30'}
      - {series: 'rookery_disk_size_bytes{job="rookery",instance="a"}', values: '100x30'}
      - {series: 'rookery_writes_refused{job="rookery",instance="a"}', values: '0x26 1x4'}
    alert_rule_test:
      - {eval_time: 7m, alertname: RookeryLowDisk, exp_alerts: []}
      - eval_time: 14m
        alertname: RookeryLowDisk
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: a}
            exp_annotations:
              summary: "a has less than 15% of its disk free."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#full-disk
      - {eval_time: 12m, alertname: RookeryDiskFull, exp_alerts: []}
      - eval_time: 15m
        alertname: RookeryDiskFull
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery}
            exp_annotations:
              summary: "Writes are refused because a disk is nearly full."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#full-disk
  - name: failed requests count, and failed probes and conflicts do not
    interval: 30s
    input_series:
      - {series: 'rookery_http_requests_total{job="rookery",instance="a",route="/v1/x",status="409"}', values: '0+100x60'}
      - {series: 'rookery_http_requests_total{job="rookery",instance="a",route="/health/ready",status="503"}', values: '0+100x60'}
      - {series: 'rookery_http_requests_total{job="rookery",instance="a",route="/v1/x",status="503"}', values: '0x24 0+10x36'}
    alert_rule_test:
      - {eval_time: 11m, alertname: RookeryErrors, exp_alerts: []}
      - eval_time: 25m
        alertname: RookeryErrors
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery}
            exp_annotations:
              summary: "More than 2% of requests fail."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#errors
  - name: chunks that stay missing, and not ones on their way
    interval: 30s
    input_series:
      - {series: 'rookery_chunks_missing{job="rookery",instance="a"}', values: '2x40'}
      - {series: 'rookery_chunks_missing{job="rookery",instance="b"}', values: '0 9x7 0 9x7 0 9x7 0 9x7 0 9x7'}
    alert_rule_test:
      - {eval_time: 5m, alertname: RookeryChunksShortOfReplicas, exp_alerts: []}
      - eval_time: 18m
        alertname: RookeryChunksShortOfReplicas
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: a}
            exp_annotations:
              summary: "a lacks chunks that the cluster has recorded."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-chunks
  - name: a bucket that stays out of reach, and not a hiccup
    interval: 30s
    input_series:
      - {series: 'rookery_chunk_store_up{job="rookery",instance="a"}', values: '0x10'}
      - {series: 'rookery_chunk_store_up{job="rookery",instance="b"}', values: '1 0 0 1 0 0 1 0 0 1 0'}
    alert_rule_test:
      - {eval_time: 1m, alertname: RookeryChunkStoreDown, exp_alerts: []}
      - eval_time: 4m
        alertname: RookeryChunkStoreDown
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery, instance: a}
            exp_annotations:
              summary: "a cannot use the bucket that holds the chunks."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#bucket-unavailable
  - name: a clock that stays ahead or behind, and not a small difference
    interval: 1m
    input_series:
      - {series: 'rookery_clock_offset_seconds{job="rookery",instance="a"}', values: '-3600x10'}
      - {series: 'rookery_clock_offset_seconds{job="rookery",instance="b"}', values: '0.3x10'}
    alert_rule_test:
      - {eval_time: 2m, alertname: RookeryClockSkew, exp_alerts: []}
      - eval_time: 8m
        alertname: RookeryClockSkew
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: a}
            exp_annotations:
              summary: "The clock of a differs from the other voters'."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#wrong-clock
  - name: a stored time in the future, until it is reset
    interval: 1m
    input_series:
      - {series: 'rookery_stored_time_ahead_seconds{job="rookery",instance="a"}', values: '86400x8 0x4'}
      - {series: 'rookery_stored_time_ahead_seconds{job="rookery",instance="b"}', values: '86400x8 0x4'}
    alert_rule_test:
      - {eval_time: 11m, alertname: RookeryStoredTimeAhead, exp_alerts: []}
      - eval_time: 7m
        alertname: RookeryStoredTimeAhead
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery}
            exp_annotations:
              summary: "The stored time is in the future, so nothing expires."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#wrong-clock
  - name: one failed summary, and then failures that go on
    interval: 1m
    input_series:
      - {series: 'rookery_summaries_total{job="rookery",instance="a",result="failed"}', values: '0 1x30 2+1x40'}
    alert_rule_test:
      - {eval_time: 18m, alertname: RookerySummariesFailing, exp_alerts: []}
      - eval_time: 70m
        alertname: RookerySummariesFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery}
            exp_annotations:
              summary: "The strategy summarize keeps failing, so windows omit their oldest messages."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#failing-summaries
  - name: the targets of one of two clusters vanish, first one and then all
    interval: 1m
    input_series:
      - {series: 'up{job="rookery",namespace="x",instance="a"}', values: '1x20 stale'}
      - {series: 'rookery_raft_voters{job="rookery",namespace="x",instance="a"}', values: '2x20 stale'}
      - {series: 'up{job="rookery",namespace="x",instance="b"}', values: '1x10 stale'}
      - {series: 'up{job="rookery",namespace="y",instance="c"}', values: '1x40'}
      - {series: 'rookery_raft_voters{job="rookery",namespace="y",instance="c"}', values: '1x40'}
    alert_rule_test:
      - {eval_time: 10m, alertname: RookeryTargetGone, exp_alerts: []}
      - eval_time: 15m
        alertname: RookeryTargetGone
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, namespace: x}
            exp_annotations:
              summary: "Prometheus finds fewer nodes than the cluster has voters."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-targets
      - {eval_time: 15m, alertname: RookeryAllTargetsGone, exp_alerts: []}
      - eval_time: 23m
        alertname: RookeryAllTargetsGone
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery, namespace: x}
            exp_annotations:
              summary: "Prometheus finds no node to scrape."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-targets
  - name: there never was a target
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: '1x5'}
    alert_rule_test:
      - eval_time: 2m
        alertname: RookeryAllTargetsGone
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery}
            exp_annotations:
              summary: "Prometheus finds no node to scrape."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#missing-targets
  - name: dead voters leave no tolerance, which a lone node never has
    interval: 1m
    input_series:
      - {series: 'rookery_failure_tolerance{job="rookery",namespace="x",instance="a"}', values: '2x5 0x10'}
      - {series: 'rookery_raft_voters{job="rookery",namespace="x",instance="a"}', values: '5x16'}
      - {series: 'rookery_failure_tolerance{job="rookery",namespace="y",instance="c"}', values: '0x16'}
      - {series: 'rookery_raft_voters{job="rookery",namespace="y",instance="c"}', values: '1x16'}
    alert_rule_test:
      - {eval_time: 8m, alertname: RookeryNoFailureTolerance, exp_alerts: []}
      - eval_time: 12m
        alertname: RookeryNoFailureTolerance
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, namespace: x}
            exp_annotations:
              summary: "If one more voter stops, the quorum is lost."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#no-failure-tolerance
  - name: backups stop, and a cluster that takes none is left alone
    interval: 1m
    input_series:
      - {series: 'rookery_backup_last_success_timestamp_seconds{job="rookery",namespace="x",instance="a"}', values: '0+60x30 1800x60'}
      - {series: 'rookery_backup_interval_seconds{job="rookery",namespace="x",instance="a"}', values: '600x91'}
      - {series: 'rookery_backup_last_success_timestamp_seconds{job="rookery",namespace="y",instance="c"}', values: '0x91'}
      - {series: 'rookery_backup_interval_seconds{job="rookery",namespace="y",instance="c"}', values: '0x91'}
    alert_rule_test:
      - {eval_time: 60m, alertname: RookeryBackupTooOld, exp_alerts: []}
      - eval_time: 70m
        alertname: RookeryBackupTooOld
        exp_alerts:
          - exp_labels: {severity: critical, job: rookery, namespace: x}
            exp_annotations:
              summary: "The newest backup is older than two intervals, or there is none."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#failing-backups
  - name: an erasure is overdue, uploads keep failing, and one failure is left alone
    interval: 1m
    input_series:
      - {series: 'rookery_archive_overdue_seconds{job="rookery",namespace="x",instance="a"}', values: '0+60x40'}
      - {series: 'rookery_archive_operations_total{job="rookery",namespace="y",instance="b",result="error"}', values: '0x10 1+1x30'}
      - {series: 'rookery_archive_operations_total{job="rookery",namespace="z",instance="c",result="error"}', values: '0x5 1x35'}
    alert_rule_test:
      - {eval_time: 22m, alertname: RookeryArchiveStalled, exp_alerts: []}
      - eval_time: 35m
        alertname: RookeryArchiveStalled
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, namespace: x}
            exp_annotations:
              summary: "The archive keeps failing, or an erasure from it is overdue."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#archive-stalled
          - exp_labels: {severity: warning, job: rookery, namespace: y}
            exp_annotations:
              summary: "The archive keeps failing, or an erasure from it is overdue."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#archive-stalled
  - name: a key and a certificate come within their notice
    interval: 1m
    input_series:
      - {series: 'rookery_key_expiry_timestamp_seconds{job="rookery",instance="a"}', values: '605400x20'}
      - {series: 'rookery_certificate_expiry_timestamp_seconds{job="rookery",instance="a"}', values: '1210200x20'}
      - {series: 'rookery_key_expiry_timestamp_seconds{job="rookery",namespace="y",instance="c"}', values: '0x20'}
      - {series: 'rookery_certificate_expiry_timestamp_seconds{job="rookery",namespace="y",instance="c"}', values: '0x20'}
    alert_rule_test:
      - {eval_time: 10m, alertname: RookeryKeyExpiring, exp_alerts: []}
      - {eval_time: 10m, alertname: RookeryCertificateExpiring, exp_alerts: []}
      - eval_time: 17m
        alertname: RookeryKeyExpiring
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery}
            exp_annotations:
              summary: "An API key expires within 7 days."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#expiring-keys-and-certificates
      - eval_time: 17m
        alertname: RookeryCertificateExpiring
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery, instance: a}
            exp_annotations:
              summary: "The TLS certificate of a expires within 14 days."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#expiring-keys-and-certificates
  - name: a rollout is aborted
    interval: 1m
    input_series:
      - {series: 'rookery_rollout_transitions_total{job="rookery",instance="a",stage="aborted"}', values: '0x5 1x70'}
    alert_rule_test:
      - {eval_time: 5m, alertname: RookeryRolloutAborted, exp_alerts: []}
      - eval_time: 7m
        alertname: RookeryRolloutAborted
        exp_alerts:
          - exp_labels: {severity: warning, job: rookery}
            exp_annotations:
              summary: "A rollout was aborted in the last hour."
              runbook_url: https://github.com/rookery-store/rookery/blob/main/docs/runbook.md#aborted-rollout
      - {eval_time: 70m, alertname: RookeryRolloutAborted, exp_alerts: []}
