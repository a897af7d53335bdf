groups:
- name: p4weave
  rules:
  - alert: P4weaveNoLeader
    expr: (sum(p4weave_leader) or vector(0)) < 1
    for: 2m
    labels: {severity: critical}
    annotations:
      summary: No replica of p4weave is acting. Switches keep forwarding, but nothing is repaired.
  - alert: P4weaveSwitchDown
    expr: p4weave_switch_up == 0
    for: 2m
    labels: {severity: critical}
    annotations:
      summary: Switch {{ $labels.switch }} of {{ $labels.fabric }} cannot be brought up to date.
  - alert: P4weaveRolledBack
    expr: increase(p4weave_events_total{reason="RolledBack"}[10m]) > 0
    labels: {severity: warning}
    annotations:
      summary: A commit to {{ $labels.fabric }} was rolled back, so it differs from Git.
  - alert: P4weaveDrift
    expr: increase(p4weave_events_total{reason="DriftDetected"}[10m]) > 0 or p4weave_switch_drifted == 1
    labels: {severity: warning}
    annotations:
      summary: Something other than p4weave has changed a switch of {{ $labels.fabric }}.
  - alert: P4weaveTableNearlyFull
    expr: p4weave_table_entries / p4weave_table_size > 0.9
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: Table {{ $labels.table }} on {{ $labels.switch }} is over 90% full.
