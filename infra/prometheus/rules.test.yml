# promtool test rules infra/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 5s

tests:
  - name: a short drop-out is no alert, a long one is
    interval: 5s
    input_series:
      - series: crowdtwin_camera_up{site="hall", camera="north"}
        values: 1 0 1 1 0x20
      - series: crowdtwin_camera_up{site="hall", camera="south"}
        values: 1x24
    alert_rule_test:
      - {alertname: CameraDown, eval_time: 10s, exp_alerts: []}
      - alertname: CameraDown
        eval_time: 35s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall, camera: north}
            exp_annotations: {summary: "hall has no picture from north."}

  - name: a camera that stays blurred, but not one that sees a crowd
    interval: 5s
    input_series:
      - series: crowdtwin_camera_fault{site="hall", camera="north", reason="blurred"}
        values: 0 1x20
      - series: crowdtwin_camera_fault{site="hall", camera="south", reason="crowded"}
        values: 1x21
    alert_rule_test:
      - {alertname: CameraImpaired, eval_time: 30s, exp_alerts: []}
      - alertname: CameraImpaired
        eval_time: 80s
        exp_alerts:
          - exp_labels: {severity: warning, site: hall, camera: north, reason: blurred}
            exp_annotations: {summary: "north of hall misses people: blurred."}

  - name: an alarm that nobody answers, unless it is slight
    interval: 5s
    input_series:
      - series: crowdtwin_alarms_open{site="hall", condition="pressure", severity="critical", state="escalated"}
        values: 0 0 1 1
      - series: crowdtwin_alarms_open{site="hall", condition="early_warning", severity="low", state="escalated"}
        values: 1x3
    alert_rule_test:
      - {alertname: AlarmUnanswered, eval_time: 5s, exp_alerts: []}
      - alertname: AlarmUnanswered
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall, condition: pressure}
            exp_annotations: {summary: "Nobody has acknowledged pressure at hall."}

  - name: a receiver that stays away, and one that refuses an event
    interval: 5s
    input_series:
      - series: crowdtwin_notification_wait_seconds{site="hall", receiver="0"}
        values: 0+5x20
      - series: crowdtwin_notifications_total{site="hall", receiver="1", result="missed"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: ReceiverDown, eval_time: 40s, exp_alerts: []}
      - {alertname: NotificationMissed, eval_time: 40s, exp_alerts: []}
      - alertname: ReceiverDown
        eval_time: 70s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall, receiver: "0"}
            exp_annotations: {summary: "notify.0 of hall takes no events."}
      - alertname: NotificationMissed
        eval_time: 70s
        exp_alerts:
          - exp_labels: {severity: warning, site: hall, receiver: "1"}
            exp_annotations: {summary: "notify.1 of hall has missed an event."}

  - name: people who are shut in
    interval: 5s
    input_series:
      - series: crowdtwin_shut_in_people{site="hall"}
        values: 0 0 40 40
    alert_rule_test:
      - {alertname: NoOpenExit, eval_time: 5s, exp_alerts: []}
      - alertname: NoOpenExit
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall}
            exp_annotations: {summary: "People at hall have no open exit."}

  - name: a service that answers, and cannot do its job
    interval: 5s
    input_series:
      - series: crowdtwin_failing{job="crowdtwin-fusion", part="bus"}
        values: 1 0 1x10
    alert_rule_test:
      - {alertname: ServiceFailing, eval_time: 15s, exp_alerts: []}
      - alertname: ServiceFailing
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical, job: crowdtwin-fusion, part: bus}
            exp_annotations: {summary: "crowdtwin-fusion cannot do its job: bus fails."}

  - name: one instruction that the signs never got
    interval: 5s
    input_series:
      - series: crowdtwin_webhook_missed_total{site="hall"}
        values: 0 0 0 1 1
    alert_rule_test:
      - {alertname: InstructionMissed, eval_time: 10s, exp_alerts: []}
      - alertname: InstructionMissed
        eval_time: 20s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall}
            exp_annotations: {summary: "An instruction has not reached the webhook of hall."}

  - name: a dense spot
    interval: 5s
    input_series:
      - series: crowdtwin_dense_spot_people_per_square_meter{site="hall"}
        values: 0 4.2 0 4.4 4.6
    alert_rule_test:
      - {alertname: DenseSpot, eval_time: 10s, exp_alerts: []}
      - alertname: DenseSpot
        eval_time: 20s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall}
            exp_annotations: {summary: "A spot at hall is too dense, and no zone shows it."}

  - name: each sign of a crush has its alert
    interval: 5s
    input_series:
      - series: crowdtwin_crowd_hazard{site="hall", kind="stop_and_go"}
        values: 0 1 1
      - series: crowdtwin_crowd_hazard{site="hall", kind="turbulence"}
        values: 0 0 1
    alert_rule_test:
      - {alertname: StopAndGoWaves, eval_time: 0s, exp_alerts: []}
      - {alertname: CrowdTurbulence, eval_time: 5s, exp_alerts: []}
      - alertname: StopAndGoWaves
        eval_time: 5s
        exp_alerts:
          - exp_labels: {severity: warning, site: hall}
            exp_annotations: {summary: "A dense crowd at hall moves in stop-and-go waves."}
      - alertname: CrowdTurbulence
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall}
            exp_annotations: {summary: "A dense crowd at hall is being pushed to and fro."}

  - name: many reconnects
    interval: 5s
    input_series:
      - series: crowdtwin_camera_reconnects_total{site="hall", camera="north"}
        values: 0+1x20
    alert_rule_test:
      - {alertname: CameraUnsteady, eval_time: 15s, exp_alerts: []}
      - alertname: CameraUnsteady
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, site: hall, camera: north}
            exp_annotations: {summary: "north of hall keeps reconnecting."}

  - name: a service that has left the targets, but not one with a replica left
    interval: 5s
    input_series:
      - series: up{job="crowdtwin-fusion"}
        values: 1 1 stale
      - series: up{job="crowdtwin-simulation", instance="a"}
        values: 1 0x20
      - series: up{job="crowdtwin-simulation", instance="b"}
        values: 1x21
      - series: up{job="other"}
        values: 0x21
    alert_rule_test:
      - {alertname: ServiceDown, eval_time: 25s, exp_alerts: []}
      - alertname: ServiceDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, job: crowdtwin-fusion}
            exp_annotations: {summary: "No replica of crowdtwin-fusion answers."}

  - name: camera tracks without tracks, but not a run that has ended
    interval: 5s
    input_series:
      - series: crowdtwin_messages_published_total{site="hall", topic="camera-tracks"}
        values: 0+12x40
      - series: crowdtwin_messages_published_total{site="hall", topic="tracks"}
        values: 0+12x12 144x27
      - series: crowdtwin_messages_published_total{site="drill", topic="camera-tracks"}
        values: 50x40
    alert_rule_test:
      - {alertname: SiteSilent, eval_time: 1m, exp_alerts: []}
      - alertname: SiteSilent
        eval_time: 150s
        exp_alerts:
          - exp_labels: {severity: critical, site: hall}
            exp_annotations: {summary: "The cameras of hall report, but no tracks come of it."}

  - name: tracks without outlooks
    interval: 5s
    input_series:
      - series: crowdtwin_messages_published_total{site="hall", topic="tracks"}
        values: 0+12x60
      - series: crowdtwin_messages_published_total{site="hall", topic="outlooks"}
        values: 0+1x20 20x39
    alert_rule_test:
      - {alertname: OutlooksStopped, eval_time: 2m, exp_alerts: []}
      - alertname: OutlooksStopped
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, site: hall}
            exp_annotations: {summary: "hall gets no outlooks, and so no warnings."}

  - name: a refused message
    interval: 5s
    input_series:
      - series: crowdtwin_messages_refused_total{job="crowdtwin-perception", topic="camera-tracks"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: BusRefusing, eval_time: 30s, exp_alerts: []}
      - alertname: BusRefusing
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, job: crowdtwin-perception}
            exp_annotations: {summary: "crowdtwin-perception cannot publish."}

  - name: lasting lag, other than in training
    interval: 5s
    input_series:
      - series: crowdtwin_stage_lag_seconds{stage="fusion"}
        values: 6x30
      - series: crowdtwin_stage_lag_seconds{stage="forecaster-training"}
        values: 90x30
    alert_rule_test:
      - {alertname: StageBehind, eval_time: 30s, exp_alerts: []}
      - alertname: StageBehind
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, stage: fusion}
            exp_annotations: {summary: "fusion is behind."}

  - name: a tenth of the forecasts are late
    interval: 5s
    input_series:
      - series: crowdtwin_stage_latency_seconds_bucket{stage="fusion", le="0.4"}
        values: 0+9x90
      - series: crowdtwin_stage_latency_seconds_bucket{stage="fusion", le="1.0"}
        values: 0+10x90
      - series: crowdtwin_stage_latency_seconds_bucket{stage="fusion", le="+Inf"}
        values: 0+10x90
    alert_rule_test:
      - {alertname: ForecastsSlow, eval_time: 4m, exp_alerts: []}
      - alertname: ForecastsSlow
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Over 1 % of forecasts take longer than a step."}

  - name: failures that go on, but not a single one
    interval: 5s
    input_series:
      - series: crowdtwin_stage_errors_total{stage="outlook"}
        values: 0+1x60
      - series: crowdtwin_stage_errors_total{stage="fusion"}
        values: 0 1x59
    alert_rule_test:
      - {alertname: StageFailing, eval_time: 2m, exp_alerts: []}
      - alertname: StageFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, stage: outlook}
            exp_annotations: {summary: "outlook keeps failing."}

  - name: a single dead letter
    interval: 5s
    input_series:
      - series: crowdtwin_dead_letters_total{topic="advice"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: DeadLetters, eval_time: 30s, exp_alerts: []}
      - alertname: DeadLetters
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, topic: advice}
            exp_annotations: {summary: "Records of advice were set aside."}

  - name: a likely crush
    interval: 5s
    input_series:
      - series: crowdtwin_zone_risk_ratio{site="hall", zone="gates"}
        values: 0.25x5 0.75x10
    alert_rule_test:
      - {alertname: CrushRisk, eval_time: 25s, exp_alerts: []}
      - alertname: CrushRisk
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, site: hall, zone: gates}
            exp_annotations: {summary: "gates of hall is likely to reach its threshold."}

  - name: an early warning
    interval: 5s
    input_series:
      - series: crowdtwin_zone_early_warning{site="hall", zone="gates"}
        values: 0x5 1x10
    alert_rule_test:
      - {alertname: JamAhead, eval_time: 25s, exp_alerts: []}
      - alertname: JamAhead
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, site: hall, zone: gates}
            exp_annotations: {summary: "gates of hall is expected to fill within 15 minutes."}

  - name: a lasting forecast error
    interval: 5s
    input_series:
      - series: crowdtwin_forecast_error_meters{site="hall"}
        values: 3x200
      - series: crowdtwin_forecast_error_meters{site="yard"}
        values: 1x200
    alert_rule_test:
      - {alertname: ForecastsPoor, eval_time: 10m, exp_alerts: []}
      - alertname: ForecastsPoor
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, site: hall}
            exp_annotations: {summary: "Forecasts at hall are far off."}

  - name: a lasting outlook error
    interval: 5s
    input_series:
      - series: crowdtwin_outlook_error_people_per_square_meter{site="hall"}
        values: 1.5x200
      - series: crowdtwin_outlook_error_people_per_square_meter{site="yard"}
        values: 0.3x200
    alert_rule_test:
      - {alertname: OutlooksPoor, eval_time: 10m, exp_alerts: []}
      - alertname: OutlooksPoor
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, site: hall}
            exp_annotations: {summary: "Outlooks at hall are far off."}
