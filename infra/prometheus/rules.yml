# Each alert has an entry under its name in docs/operators/runbook.md, and a case in rules.test.yml.
groups:
  - name: crowdtwin
    rules:
      - alert: CameraDown
        expr: max by (site, camera) (crowdtwin_camera_up) == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }} has no picture from {{ $labels.camera }}."

      - alert: CameraImpaired
        expr: >-
          max by (site, camera, reason)
            (crowdtwin_camera_fault{reason=~"blurred|dark|hazy|glare|obstructed"}) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} of {{ $labels.site }} misses people: {{ $labels.reason }}."

      - alert: NoOpenExit
        expr: max by (site) (crowdtwin_shut_in_people) > 0
        labels: {severity: critical}
        annotations:
          summary: "People at {{ $labels.site }} have no open exit."

      - alert: DenseSpot
        expr: max by (site) (crowdtwin_dense_spot_people_per_square_meter) > 0
        for: 5s
        labels: {severity: critical}
        annotations:
          summary: "A spot at {{ $labels.site }} is too dense, and no zone shows it."

      # These signs have lasted already when they are reported.
      - alert: CrowdTurbulence
        expr: max by (site) (crowdtwin_crowd_hazard{kind="turbulence"}) == 1
        labels: {severity: critical}
        annotations:
          summary: "A dense crowd at {{ $labels.site }} is being pushed to and fro."

      - alert: StopAndGoWaves
        expr: max by (site) (crowdtwin_crowd_hazard{kind="stop_and_go"}) == 1
        labels: {severity: warning}
        annotations:
          summary: "A dense crowd at {{ $labels.site }} moves in stop-and-go waves."

      - alert: CameraUnsteady
        expr: sum by (site, camera) (increase(crowdtwin_camera_reconnects_total[10m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} of {{ $labels.site }} keeps reconnecting."

      # A stopped container leaves the targets, and so has no `up` at all.
      - alert: ServiceDown
        expr: >-
          max by (job) (max_over_time(up{job=~"crowdtwin.*"}[1d])) * 0
          unless max by (job) (up) == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No replica of {{ $labels.job }} answers."

      - alert: ServiceFailing
        expr: max by (job, part) (crowdtwin_failing) == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} cannot do its job: {{ $labels.part }} fails."

      - alert: InstructionMissed
        expr: sum by (site) (increase(crowdtwin_webhook_missed_total[5m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "An instruction has not reached the webhook of {{ $labels.site }}."

      - alert: AlarmUnanswered
        expr: max by (site, condition) (crowdtwin_alarms_open{state="escalated", severity!="low"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "Nobody has acknowledged {{ $labels.condition }} at {{ $labels.site }}."

      - alert: ReceiverDown
        expr: max by (site, receiver) (crowdtwin_notification_wait_seconds) > 60
        labels: {severity: critical}
        annotations:
          summary: "notify.{{ $labels.receiver }} of {{ $labels.site }} takes no events."

      - alert: NotificationMissed
        expr: sum by (site, receiver) (increase(crowdtwin_notifications_total{result="missed"}[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "notify.{{ $labels.receiver }} of {{ $labels.site }} has missed an event."

      - alert: SiteSilent
        expr: >-
          sum by (site) (rate(crowdtwin_messages_published_total{topic="camera-tracks"}[30s])) > 0
          unless sum by (site) (rate(crowdtwin_messages_published_total{topic="tracks"}[30s])) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The cameras of {{ $labels.site }} report, but no tracks come of it."

      - alert: OutlooksStopped
        expr: >-
          sum by (site) (rate(crowdtwin_messages_published_total{topic="tracks"}[1m])) > 0
          unless sum by (site) (rate(crowdtwin_messages_published_total{topic="outlooks"}[1m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }} gets no outlooks, and so no warnings."

      - alert: BusRefusing
        expr: sum by (job) (increase(crowdtwin_messages_refused_total[1m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} cannot publish."

      # Training takes its time, and holds up nothing.
      - alert: StageBehind
        expr: max by (stage) (crowdtwin_stage_lag_seconds{stage!~".*-training"}) > 4
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} is behind."

      - alert: ForecastsSlow
        expr: >-
          histogram_quantile(0.99,
            sum by (le)
              (rate(crowdtwin_stage_latency_seconds_bucket{stage=~"fusion|forecast"}[2m]))) > 0.4
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 1 % of forecasts take longer than a step."

      - alert: StageFailing
        expr: sum by (stage) (increase(crowdtwin_stage_errors_total[2m])) > 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} keeps failing."

      - alert: DeadLetters
        expr: sum by (topic) (increase(crowdtwin_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Records of {{ $labels.topic }} were set aside."

      - alert: CrushRisk
        expr: max by (site, zone) (crowdtwin_zone_risk_ratio) >= 0.5
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.zone }} of {{ $labels.site }} is likely to reach its threshold."

      - alert: JamAhead
        expr: max by (site, zone) (crowdtwin_zone_early_warning) == 1
        for: 15s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.zone }} of {{ $labels.site }} is expected to fill within 15 minutes."

      - alert: ForecastsPoor
        expr: max by (site) (crowdtwin_forecast_error_meters) > 2.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Forecasts at {{ $labels.site }} are far off."

      - alert: OutlooksPoor
        expr: max by (site) (crowdtwin_outlook_error_people_per_square_meter) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Outlooks at {{ $labels.site }} are far off."
