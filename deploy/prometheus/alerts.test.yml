# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a stale demand alerts on the leader alone
    interval: 1m
    input_series:
      - {series: 'edaemon_input_age_seconds{site="s", instance="a", input="demand"}', values: 0+60x20}
      - {series: 'edaemon_input_age_seconds{site="s", instance="a", input="prices"}', values: 9000x20}
      - {series: 'edaemon_input_age_seconds{site="s", instance="b", input="demand"}', values: 0+60x20}
      - {series: 'edaemon_stale_after_seconds{site="s", instance="a"}', values: 900x20}
      - {series: 'edaemon_stale_after_seconds{site="s", instance="b"}', values: 900x20}
      - {series: 'edaemon_leader{site="s", instance="a"}', values: 1x20}
      - {series: 'edaemon_leader{site="s", instance="b"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 15m, alertname: EdaemonDemandStale}
      - eval_time: 16m
        alertname: EdaemonDemandStale
        exp_alerts:
          - exp_labels: {site: s, instance: a, severity: critical}
            exp_annotations: {summary: "s: the demand is stale, so its setpoints have lapsed"}

  - name: an imbalance alerts once it is large and lasts
    interval: 1m
    input_series:
      - {series: 'edaemon_demand_megawatts{site="s"}', values: 100x6}
      - {series: 'edaemon_imbalance_megawatts{site="s"}', values: 0.05 0.05 7 0 -5 -5}
    alert_rule_test:
      - {eval_time: 1m, alertname: EdaemonImbalance}
      - {eval_time: 2m, alertname: EdaemonImbalance}
      - eval_time: 5m
        alertname: EdaemonImbalance
        exp_alerts:
          - exp_labels: {site: s, severity: critical}
            exp_annotations: {summary: "s: the setpoints miss the demand by 5 MW"}

  - name: a unit that does not follow is named
    interval: 1m
    input_series:
      - {series: 'edaemon_unit_following{site="s", unit="GT1"}', values: 1 0}
      - {series: 'edaemon_unit_following{site="s", unit="ST1"}', values: 1 1}
      - {series: 'edaemon_leader{site="s"}', values: 1 1}
    alert_rule_test:
      - {eval_time: 0m, alertname: EdaemonUnitNotFollowing}
      - eval_time: 1m
        alertname: EdaemonUnitNotFollowing
        exp_alerts:
          - exp_labels: {site: s, unit: GT1, severity: warning}
            exp_annotations: {summary: "s: GT1 is not following its setpoints"}

  - name: a plan is old after two missed re-plans
    interval: 1m
    input_series:
      - {series: 'edaemon_plan_age_seconds{site="s"}', values: 0+60x130}
      - {series: 'edaemon_plan_roll_seconds{site="s"}', values: 3600x130}
    alert_rule_test:
      - {eval_time: 119m, alertname: EdaemonPlanOld}
      - eval_time: 127m
        alertname: EdaemonPlanOld
        exp_alerts:
          - exp_labels: {site: s, severity: warning}
            exp_annotations: {summary: "s: two re-plans have been missed"}

  - name: a broker that stays away alerts, and a restart does not
    interval: 1m
    input_series:
      - {series: 'edaemon_mqtt_connected{site="s", instance="a"}', values: 1 0 1 0 0 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: EdaemonBrokerDown}
      - eval_time: 5m
        alertname: EdaemonBrokerDown
        exp_alerts:
          - exp_labels: {site: s, instance: a, severity: critical}
            exp_annotations: {summary: "s: a is not connected to its broker"}

  - name: a site with only standbys or dead instances has no leader
    interval: 1m
    input_series:
      - {series: 'up{job="edaemon", site="s", instance="a"}', values: 1 0 0 0 0 0}
      - {series: 'up{job="edaemon", site="s", instance="b"}', values: 1x5}
      - {series: 'up{job="edaemon", site="t", instance="c"}', values: 1 1 1 0 0 0}
      - {series: 'edaemon_leader{site="s", instance="a"}', values: 1 stale}
      - {series: 'edaemon_leader{site="s", instance="b"}', values: 0 1 1 0 0 0}
      - {series: 'edaemon_leader{site="t", instance="c"}', values: 1 1 1 stale}
    alert_rule_test:
      - {eval_time: 2m, alertname: EdaemonNoLeader}
      - eval_time: 5m
        alertname: EdaemonNoLeader
        exp_alerts:
          - exp_labels: {site: s, severity: critical}
            exp_annotations: {summary: "s: no instance is running and allowed to publish setpoints"}
          - exp_labels: {site: t, severity: critical}
            exp_annotations: {summary: "t: no instance is running and allowed to publish setpoints"}

  - name: a site that is only watched needs no leader, and a shadow is none for a site that has lost its own
    interval: 1m
    input_series:
      - {series: 'up{job="edaemon", site="s", instance="a"}', values: 1x5}
      - {series: 'up{job="edaemon", site="t", instance="b"}', values: 1x5}
      - {series: 'up{job="edaemon", site="t", instance="c"}', values: 1 0 0 0 0 0}
      - {series: 'edaemon_shadow{site="s", instance="a"}', values: 1x5}
      - {series: 'edaemon_shadow{site="t", instance="b"}', values: 1x5}
      - {series: 'edaemon_leader{site="s", instance="a"}', values: 0x5}
      - {series: 'edaemon_leader{site="t", instance="b"}', values: 0x5}
    alert_rule_test:
      - eval_time: 5m
        alertname: EdaemonNoLeader
        exp_alerts:
          - exp_labels: {site: t, severity: critical}
            exp_annotations: {summary: "t: no instance is running and allowed to publish setpoints"}

  - name: a site whose targets are all gone has no leader, and still alerts once it is forgotten
    interval: 1m
    input_series:
      - {series: 'up{job="edaemon", site="s", instance="a"}', values: 1 1 stale}
      - {series: 'edaemon_leader{site="s", instance="a"}', values: 1 1 stale}
      - {series: 'up{job="edaemon", site="t", instance="c"}', values: 1x60}
      - {series: 'edaemon_leader{site="t", instance="c"}', values: 1x60}
    alert_rule_test:
      - {eval_time: 1m, alertname: EdaemonNoLeader}
      - eval_time: 30m
        alertname: EdaemonNoLeader
        exp_alerts:
          - exp_labels: {site: s, severity: critical}
            exp_annotations: {summary: "s: no instance is running and allowed to publish setpoints"}
      - eval_time: 26h
        alertname: EdaemonNoLeader
        exp_alerts:
          - exp_labels: {job: edaemon, severity: critical}
            exp_annotations: {summary: "every site: no instance is running and allowed to publish setpoints"}

  - name: a daemon that goes on waiting alerts, and a standby does not
    interval: 1m
    input_series:
      - {series: 'edaemon_state{site="s", instance="a", state="waiting"}', values: 1x20}
      - {series: 'edaemon_state{site="s", instance="b", state="standby"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: EdaemonNotWell}
      - eval_time: 16m
        alertname: EdaemonNotWell
        exp_alerts:
          - exp_labels: {site: s, instance: a, state: waiting, severity: warning}
            exp_annotations: {summary: "s: a is waiting; its status says why"}

  - name: reserve alerts once a start has not mended it
    interval: 1m
    input_series:
      - {series: 'edaemon_reserve_megawatts{site="s", instance="a"}', values: 1 0.1 0.1 1 0.1x10}
      - {series: 'edaemon_reserve_needed_megawatts{site="s", instance="a"}', values: 0.2x15}
    alert_rule_test:
      - {eval_time: 7m, alertname: EdaemonReserveShort}
      - eval_time: 10m
        alertname: EdaemonReserveShort
        exp_alerts:
          - exp_labels: {site: s, instance: a, severity: critical}
            exp_annotations: {summary: "s: too little reserve is on load"}

  - name: a failed start alerts on the leader alone
    interval: 1m
    input_series:
      - {series: 'edaemon_unit_start_failed{site="s", instance="a", unit="DG2"}', values: 0 1}
      - {series: 'edaemon_unit_start_failed{site="s", instance="b", unit="DG2"}', values: 0 1}
      - {series: 'edaemon_leader{site="s", instance="a"}', values: 1 1}
      - {series: 'edaemon_leader{site="s", instance="b"}', values: 0 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: EdaemonStartFailed}
      - eval_time: 1m
        alertname: EdaemonStartFailed
        exp_alerts:
          - exp_labels: {site: s, instance: a, unit: DG2, severity: warning}
            exp_annotations: {summary: "s: DG2 did not start when it was told to"}

  - name: a charge that falls silent alerts, and one that was always counted does not
    interval: 1m
    input_series:
      - {series: 'edaemon_soc_reported{site="s", instance="a", unit="B1"}', values: 1 0x10}
      - {series: 'edaemon_soc_reported{site="s", instance="a", unit="B2"}', values: 0x11}
    alert_rule_test:
      - {eval_time: 4m, alertname: EdaemonChargeNotReported}
      - eval_time: 7m
        alertname: EdaemonChargeNotReported
        exp_alerts:
          - exp_labels: {site: s, instance: a, unit: B1, severity: warning}
            exp_annotations: {summary: "s: the charge of B1 is no longer reported"}
