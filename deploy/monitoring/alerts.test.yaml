# Run: promtool test rules alerts.test.yaml
# In each test the job `bad` must raise the alert, and the job `good` must not.
rule_files: [alerts.yaml]
tests:
  - name: the only replica stops
    interval: 1m
    input_series:
      - {series: 'stagedoor_last_reload_successful{job="bad"}', values: 1x4 stale}
    alert_rule_test:
      - {alertname: StagedoorDown, eval_time: 6m}
      - alertname: StagedoorDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No replica gives its metrics.

  - name: a replica stops answering, as does a target that is no gateway
    interval: 1m
    input_series:
      - {series: 'up{job="bad", instance="a"}', values: 1x4 0x15}
      - {series: 'stagedoor_last_reload_successful{job="bad", instance="a"}', values: 1x4 stale}
      - {series: 'up{job="good", instance="a"}', values: 1x4 0x15}
    alert_rule_test:
      - alertname: StagedoorReplicaDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: bad, instance: a, severity: warning}
            exp_annotations:
              summary: a does not answer.

  - name: a tenth of sign-in requests fail; elsewhere only session checks do
    interval: 1m
    input_series:
      - {series: 'stagedoor_requests_total{job="bad", route="/authenticate", code="exc"}', values: 0+10x20}
      - {series: 'stagedoor_requests_total{job="bad", route="/authenticate"}', values: 0+90x20}
      - {series: 'stagedoor_requests_total{job="good", route="/authenticate", code="exc"}', values: 0+1x20}
      - {series: 'stagedoor_requests_total{job="good", route="/authenticate"}', values: 0+99x20}
      - {series: 'stagedoor_requests_total{job="good", route="/session", code="exc"}', values: 0+200x20}
    alert_rule_test:
      - alertname: StagedoorSignInsFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: bad, severity: critical}
            exp_annotations:
              summary: Over 5% of sign-in requests fail through no fault of the user. The log's error lines say why.

  - name: session checks fail; elsewhere they only refuse
    interval: 1m
    input_series:
      - {series: 'stagedoor_requests_total{job="bad", route="/session/forward", code="exc"}', values: 0+20x20}
      - {series: 'stagedoor_requests_total{job="bad", route="/session/forward"}', values: 0+980x20}
      - {series: 'stagedoor_requests_total{job="good", route="/session", code="exc"}', values: 0+1x20}
      - {series: 'stagedoor_requests_total{job="good", route="/session", code="exp"}', values: 0+999x20}
    alert_rule_test:
      - alertname: StagedoorSessionsFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: bad, severity: critical}
            exp_annotations:
              summary: Over 1% of session checks and refreshes fail, so signed-in users are turned away.

  - name: right passwords earn no tokens; elsewhere a few do
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="attempt", factor="password", outcome="passed"}', values: 0+5x20}
      - {series: 'stagedoor_audit_events_total{job="bad", event="tokens_issued"}', values: 0x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="attempt", factor="password", outcome="passed"}', values: 0+5x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="tokens_issued"}', values: 0+1x20}
    alert_rule_test:
      - alertname: StagedoorNobodySignsIn
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: bad, severity: critical}
            exp_annotations:
              summary: Users give right answers, but none gets tokens. The dashboard shows the stage at which they stop.

  - name: calls time out; elsewhere their callers leave
    interval: 1m
    input_series:
      - {series: 'stagedoor_upstream_requests_total{job="bad", service="people", outcome="timeout"}', values: 0+2x20}
      - {series: 'stagedoor_upstream_requests_total{job="bad", service="people", outcome="ok"}', values: 0+8x20}
      - {series: 'stagedoor_upstream_requests_total{job="good", service="am", outcome="cancelled"}', values: 0+2x20}
      - {series: 'stagedoor_upstream_requests_total{job="good", service="am", outcome="ok"}', values: 0+8x20}
    alert_rule_test:
      - alertname: StagedoorServiceFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, service: people, severity: warning}
            exp_annotations:
              summary: Over 10% of calls to people fail.

  - name: a fifth of calls are slow; elsewhere one in a hundred is
    interval: 1m
    input_series:
      - {series: 'stagedoor_upstream_duration_seconds_bucket{job="bad", service="am", le="2.5"}', values: 0+80x20}
      - {series: 'stagedoor_upstream_duration_seconds_bucket{job="bad", service="am", le="5.0"}', values: 0+100x20}
      - {series: 'stagedoor_upstream_duration_seconds_bucket{job="bad", service="am", le="+Inf"}', values: 0+100x20}
      - {series: 'stagedoor_upstream_duration_seconds_bucket{job="good", service="am", le="2.5"}', values: 0+99x20}
      - {series: 'stagedoor_upstream_duration_seconds_bucket{job="good", service="am", le="5.0"}', values: 0+100x20}
      - {series: 'stagedoor_upstream_duration_seconds_bucket{job="good", service="am", le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - alertname: StagedoorAMSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations:
              summary: AM takes more than 2.5 seconds over one call in twenty.

  - name: the store keeps failing; elsewhere it fails over once
    interval: 1m
    input_series:
      - {series: 'stagedoor_store_faults_total{job="bad"}', values: 0+30x20}
      - {series: 'stagedoor_store_faults_total{job="good"}', values: 0x4 400x15}
    alert_rule_test:
      - alertname: StagedoorStoreFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: bad, severity: critical}
            exp_annotations:
              summary: The store is down, slow or full.

  - name: a reload was refused; elsewhere a good one followed
    interval: 1m
    input_series:
      - {series: 'stagedoor_last_reload_successful{job="bad", instance="a"}', values: 1 0x20}
      - {series: 'stagedoor_last_reload_successful{job="good", instance="a"}', values: 1 0x5 1x15}
    alert_rule_test:
      - alertname: StagedoorReloadRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: bad, instance: a, severity: warning}
            exp_annotations:
              summary: a runs on its old settings, and may not start again. Run stagedoor check.

  - name: a line has just been lost; elsewhere long ago
    interval: 1m
    input_series:
      - {series: 'stagedoor_log_lines_lost_total{job="bad", instance="a"}', values: 0x17 1x3}
      - {series: 'stagedoor_log_lines_lost_total{job="good", instance="a"}', values: 0 7x20}
    alert_rule_test:
      - alertname: StagedoorLogLinesLost
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: bad, instance: a, severity: warning}
            exp_annotations:
              summary: a cannot write its log, so the audit trail has gaps.

  - name: most passwords are wrong; elsewhere as many are, of many more
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="attempt", factor="password", outcome="failed"}', values: 0+60x20}
      - {series: 'stagedoor_audit_events_total{job="bad", event="attempt", factor="password", outcome="passed"}', values: 0+20x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="attempt", factor="password", outcome="failed"}', values: 0+60x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="attempt", factor="password", outcome="passed"}', values: 0+600x20}
    alert_rule_test:
      - alertname: StagedoorPasswordGuessing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations:
              summary: Most passwords are wrong, as when a stolen list is tried.

  - name: guesses run out; elsewhere sends do
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="lock", kind="guesses"}', values: 0+1x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="lock", kind="sends"}', values: 0+1x20}
    alert_rule_test:
      - alertname: StagedoorFactorGuessing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, severity: critical}
            exp_annotations:
              summary: Accounts run out of guesses at the second factor, so somebody may know their passwords.

  - name: addresses meet their limit often; elsewhere seldom
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="lock", kind="address"}', values: 0+10x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="lock", kind="address"}', values: 0+2x20}
    alert_rule_test:
      - alertname: StagedoorLimitsReached
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, kind: address, severity: warning}
            exp_annotations:
              summary: Many sign-ins meet a lock or a limit of the kind address.

  - name: requests are denied; elsewhere they expire
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="attempt", factor="approval", outcome="denied"}', values: 0+1x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="attempt", factor="approval", outcome="expired"}', values: 0+1x20}
    alert_rule_test:
      - alertname: StagedoorApprovalsDenied
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations:
              summary: Users deny requests on their phones, which somebody with their passwords may have sent.

  - name: the very first replay; elsewhere users sign out
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="logout", reason="replayed"}', values: 0x4 1x15}
      - {series: 'stagedoor_audit_events_total{job="good", event="logout", reason="user"}', values: 0+9x20}
    alert_rule_test:
      - alertname: StagedoorTokenReplayed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations:
              summary: A replaced refresh token came back, and may have been stolen. The logout event names the user.

  - name: a wrong super token keeps coming; elsewhere it came once
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="attempt", factor="superToken", outcome="failed"}', values: 0+1x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="attempt", factor="superToken", outcome="failed"}', values: 0x4 1x15}
    alert_rule_test:
      - alertname: StagedoorKeyRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, factor: superToken, severity: warning}
            exp_annotations:
              summary: A wrong superToken is being sent, by a partner or by somebody who guesses.

  - name: reCAPTCHA is down; elsewhere trusted devices skip the factor
    interval: 1m
    input_series:
      - {series: 'stagedoor_audit_events_total{job="bad", event="bypass", reason="outage"}', values: 0+9x20}
      - {series: 'stagedoor_audit_events_total{job="good", event="bypass", factor="trustedDevice"}', values: 0+9x20}
    alert_rule_test:
      - alertname: StagedoorRecaptchaSkipped
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations:
              summary: reCAPTCHA does not answer, and every caller is let through.
