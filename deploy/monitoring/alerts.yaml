# Prometheus alert rules for Stagedoor. Name this file under rule_files, and scrape each replica's metrics.port.
# The counts suit some ten thousand sign-ins a day: raise them with your traffic.
# After a change, run: promtool test rules alerts.test.yaml
groups:
  - name: stagedoor-faults
    rules:
      - alert: StagedoorDown
        expr: absent(stagedoor_last_reload_successful)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica gives its metrics.

      - alert: StagedoorReplicaDown
        expr: up == 0 and on (job, instance) last_over_time(stagedoor_last_reload_successful[1d])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: StagedoorSignInsFailing
        expr: |
          sum by (job) (increase(stagedoor_requests_total{route="/authenticate", code="exc"}[5m])) >= 3
          and
          sum by (job) (rate(stagedoor_requests_total{route="/authenticate", code="exc"}[5m]))
            / sum by (job) (rate(stagedoor_requests_total{route="/authenticate"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of sign-in requests fail through no fault of the user. The log's error lines say why.

      - alert: StagedoorSessionsFailing
        expr: |
          sum by (job) (increase(stagedoor_requests_total{route=~"/session.*|/refresh", code="exc"}[5m])) >= 3
          and
          sum by (job) (rate(stagedoor_requests_total{route=~"/session.*|/refresh", code="exc"}[5m]))
            / sum by (job) (rate(stagedoor_requests_total{route=~"/session.*|/refresh"}[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 1% of session checks and refreshes fail, so signed-in users are turned away.

      - alert: StagedoorNobodySignsIn
        expr: |
          sum by (job) (increase(stagedoor_audit_events_total{event="attempt", outcome="passed"}[15m])) >= 20
          and
          sum by (job) (increase(stagedoor_audit_events_total{event="tokens_issued"}[15m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Users give right answers, but none gets tokens. The dashboard shows the stage at which they stop.

      - alert: StagedoorServiceFailing
        expr: |
          sum by (job, service) (rate(stagedoor_upstream_requests_total{outcome!~"ok|cancelled"}[5m]))
            / sum by (job, service) (rate(stagedoor_upstream_requests_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 10% of calls to {{ $labels.service }} fail.

      - alert: StagedoorAMSlow
        expr: |
          histogram_quantile(0.95,
            sum by (job, le) (rate(stagedoor_upstream_duration_seconds_bucket{service="am"}[5m]))) > 2.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: AM takes more than 2.5 seconds over one call in twenty.

      - alert: StagedoorStoreFailing
        # Longer than the window, so that one failover alone does not page anybody.
        expr: sum by (job) (increase(stagedoor_store_faults_total[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: The store is down, slow or full.

      - alert: StagedoorReloadRefused
        expr: stagedoor_last_reload_successful == 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs on its old settings, and may not start again. Run stagedoor check."

      - alert: StagedoorLogLinesLost
        expr: increase(stagedoor_log_lines_lost_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its log, so the audit trail has gaps."

  - name: stagedoor-attacks
    rules:
      - alert: StagedoorPasswordGuessing
        expr: |
          sum by (job) (increase(stagedoor_audit_events_total{event="attempt", factor="password", outcome="failed"}[10m])) >= 100
          and
          sum by (job) (rate(stagedoor_audit_events_total{event="attempt", factor="password", outcome="failed"}[10m]))
            / sum by (job) (rate(stagedoor_audit_events_total{event="attempt", factor="password"}[10m])) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Most passwords are wrong, as when a stolen list is tried.

      - alert: StagedoorFactorGuessing
        expr: sum by (job) (increase(stagedoor_audit_events_total{event="lock", kind="guesses"}[15m])) >= 10
        labels: {severity: critical}
        annotations:
          summary: Accounts run out of guesses at the second factor, so somebody may know their passwords.

      - alert: StagedoorLimitsReached
        expr: |
          sum by (job, kind) (increase(stagedoor_audit_events_total{event="lock", kind!="guesses"}[10m])) >= 50
        labels: {severity: warning}
        annotations:
          summary: Many sign-ins meet a lock or a limit of the kind {{ $labels.kind }}.

      - alert: StagedoorApprovalsDenied
        expr: |
          sum by (job) (increase(stagedoor_audit_events_total{event="attempt", factor="approval", outcome="denied"}[15m])) >= 10
        labels: {severity: warning}
        annotations:
          summary: Users deny requests on their phones, which somebody with their passwords may have sent.

      - alert: StagedoorTokenReplayed
        expr: sum by (job) (increase(stagedoor_audit_events_total{event="logout", reason="replayed"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A replaced refresh token came back, and may have been stolen. The logout event names the user.

      - alert: StagedoorKeyRefused
        expr: |
          sum by (job, factor) (increase(stagedoor_audit_events_total{event="attempt", factor=~"superToken|internalKey", outcome="failed"}[15m])) >= 5
        labels: {severity: warning}
        annotations:
          summary: A wrong {{ $labels.factor }} is being sent, by a partner or by somebody who guesses.

      - alert: StagedoorRecaptchaSkipped
        expr: sum by (job) (increase(stagedoor_audit_events_total{event="bypass", reason="outage"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: reCAPTCHA does not answer, and every caller is let through.
