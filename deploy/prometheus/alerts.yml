# docs/guides/operations.md says what to do about each.
groups:
  - name: edaemon
    rules:
      - alert: EdaemonDemandStale
        expr: >
          edaemon_input_age_seconds{input="demand"} > ignoring (input) edaemon_stale_after_seconds
          and ignoring (input) edaemon_leader == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the demand is stale, so its setpoints have lapsed"

      - alert: EdaemonImbalance
        expr: abs(edaemon_imbalance_megawatts) > 0.001 * abs(edaemon_demand_megawatts)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.site }}: the setpoints miss the demand by {{ printf "%.3g" $value }} MW'

      - alert: EdaemonUnitNotFollowing
        expr: edaemon_unit_following == 0 and ignoring (unit) edaemon_leader == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: {{ $labels.unit }} is not following its setpoints"

      # A set that has been told to start should have mended it by then.
      - alert: EdaemonReserveShort
        expr: edaemon_reserve_megawatts < 0.98 * edaemon_reserve_needed_megawatts
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: too little reserve is on load"

      - alert: EdaemonStartFailed
        expr: edaemon_unit_start_failed == 1 and ignoring (unit) edaemon_leader == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: {{ $labels.unit }} did not start when it was told to"

      - alert: EdaemonChargeNotReported
        expr: edaemon_soc_reported == 0 and max_over_time(edaemon_soc_reported[1d]) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: the charge of {{ $labels.unit }} is no longer reported"

      - alert: EdaemonPlanOld
        expr: edaemon_plan_age_seconds > 2 * edaemon_plan_roll_seconds
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: two re-plans have been missed"

      - alert: EdaemonBrokerDown
        expr: edaemon_mqtt_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: {{ $labels.instance }} is not connected to its broker"

      # A target that is no longer discovered, such as a deleted pod, has no `up`. So a site is remembered for a day.
      # One that is only watched in shadow mode needs no leader.
      - alert: EdaemonNoLeader
        expr: >
          (
            max by (site) (max_over_time(up{job="edaemon"}[1d]) unless on (instance) last_over_time(edaemon_shadow[1d]) == 1)
            unless on (site) edaemon_leader == 1
          )
          or absent_over_time(up{job="edaemon"}[1d])
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: '{{ or $labels.site "every site" }}: no instance is running and allowed to publish setpoints'

      - alert: EdaemonNotWell
        expr: edaemon_state{state=~"waiting|degraded"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: {{ $labels.instance }} is {{ $labels.state }}; its status says why"
