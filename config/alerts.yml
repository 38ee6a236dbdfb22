# Example Prometheus rules for a scrape job named "ehgw". docs/monitoring.md shows how to load them.
groups:
  - name: ehgw
    rules:
      - alert: EhgwDown
        expr: up{job="ehgw"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }}: the gateway does not answer"
          description: See `systemctl status ehgw` and `journalctl -u ehgw`.

      - alert: EhgwRestarting
        # It may be up at every scrape, and never finish a slot.
        expr: changes(process_start_time_seconds{job="ehgw"}[30m]) >= 3
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }}: the gateway keeps restarting"
          description: "`journalctl -u ehgw -p warning` gives the cause."

      - alert: EhgwUnhealthy
        expr: ehgw_healthy == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }}: trouble with the {{ $labels.part }}"
          description: /healthz gives the cause, and what to do.

      - alert: EhgwNoSamples
        expr: increase(ehgw_commands_total[1h]) >= 5 and increase(ehgw_used_answers_total[1h]) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }}: no command has been answered for an hour"
          description: Check the motes' access point and their logins at the broker.

      - alert: EhgwMotesInTrouble
        expr: ehgw_troubled_motes > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }}: motes in trouble: {{ $value }}"
          description: The status page and `ehgw status` list them first.

      - alert: EhgwNeedsAttention
        # Such as a failed reload, a site that cannot send, a low battery or a tolerance that is not held.
        expr: ehgw_problems{level="warning"} > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }}: something needs attention: {{ $labels.part }}"
          description: The status page and `ehgw status` give the cause, and what to do.

      - alert: EhgwSkippingSlots
        expr: increase(ehgw_skipped_slots_total[1h]) > 0.02 * increase(ehgw_slots_total[1h])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }}: slots are being skipped"
          description: The machine is overloaded or was suspended, or slot_s is too short for it.

      - alert: EhgwFallingBack
        expr: increase(ehgw_fallbacks_total[1h]) > 0.1 * increase(ehgw_slots_total[1h])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }}: the strategy often fails or runs out of time"
          description: The log gives the cause. Try a longer slot or a shorter window.

      - alert: EhgwDroppingMessages
        # A lossy network gives some repeated and late messages, and they do no harm.
        expr: increase(ehgw_dropped_messages_total{reason!~"duplicate|stale_report|late|retained"}[1h]) > 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }}: messages are dropped as {{ $labels.reason }}"
          description: The status page shows the latest of each kind.

      - alert: EhgwDistortionHigh
        # Against the worst hours of the week before, since every night is worse than every noon.
        expr: avg_over_time(ehgw_distortion[1h]) > 2 * quantile_over_time(0.95, ehgw_distortion[7d] offset 1d)
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }}: the estimates are much less sure than usual"
          description: Too few motes have energy, or too few answer.
