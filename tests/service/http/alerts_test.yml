# For `promtool test rules`: a site that is well, and one with every trouble from its second day on.
rule_files: [../../../config/alerts.yml]
evaluation_interval: 5m
tests:
  - interval: 5m
    input_series:
      - { series: 'up{job="ehgw", instance="well"}', values: 1x400 }
      - { series: 'process_start_time_seconds{job="ehgw", instance="well"}', values: 7x387 99x13 }
      - { series: 'ehgw_healthy{instance="well", part="broker"}', values: 1x400 }
      - { series: 'ehgw_slots_total{instance="well"}', values: 0+30x400 }
      - { series: 'ehgw_skipped_slots_total{instance="well"}', values: 0x380 1x20 }
      - { series: 'ehgw_fallbacks_total{instance="well"}', values: 0+1x400 }
      - { series: 'ehgw_commands_total{instance="well"}', values: 0+60x400 }
      - { series: 'ehgw_used_answers_total{instance="well"}', values: 0+55x400 }
      - { series: 'ehgw_problems{instance="well", part="site", level="hint"}', values: 1x400 }
      - { series: 'ehgw_troubled_motes{instance="well"}', values: 0x385 1x15 }
      - { series: 'ehgw_dropped_messages_total{instance="well", reason="duplicate"}', values: 0+9x400 }
      - { series: 'ehgw_distortion{instance="well"}', values: 1x300 1.5x100 }

      - { series: 'up{job="ehgw", instance="ill"}', values: 1x300 0x100 }
      - { series: 'process_start_time_seconds{job="ehgw", instance="ill"}', values: 7x300 7+300x100 }
      - { series: 'ehgw_healthy{instance="ill", part="broker"}', values: 1x300 0x100 }
      - { series: 'ehgw_slots_total{instance="ill"}', values: 0+30x400 }
      - { series: 'ehgw_skipped_slots_total{instance="ill"}', values: 0x300 0+2x100 }
      - { series: 'ehgw_fallbacks_total{instance="ill"}', values: 0x300 0+9x100 }
      - { series: 'ehgw_commands_total{instance="ill"}', values: 0+60x400 }
      - { series: 'ehgw_used_answers_total{instance="ill"}', values: 0+60x300 18000x100 }
      - { series: 'ehgw_problems{instance="ill", part="config", level="warning"}', values: 0x300 1x100 }
      - { series: 'ehgw_troubled_motes{instance="ill"}', values: 0x300 1x100 }
      - { series: 'ehgw_dropped_messages_total{instance="ill", reason="invalid"}', values: 0x300 0+9x100 }
      - { series: 'ehgw_distortion{instance="ill"}', values: 1x300 3x100 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 1950m
        exp_samples:
          - { labels: '{instance="ill", alertname="EhgwDown"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwRestarting"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwUnhealthy"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwNoSamples"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwMotesInTrouble"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwNeedsAttention"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwSkippingSlots"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwFallingBack"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwDroppingMessages"}', value: 1 }
          - { labels: '{instance="ill", alertname="EhgwDistortionHigh"}', value: 1 }
