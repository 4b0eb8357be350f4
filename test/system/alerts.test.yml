rule_files: [../../examples/alerts.yml]

tests:
  - name: each rule rings for the model at fault, and for no other
    interval: 1m
    input_series:
      - { series: 'presage_predict_requests_total{model="bad"}', values: 0+100x70 }
      - { series: 'presage_predict_errors_total{model="bad",status="422"}', values: 0+10x70 }
      - { series: 'presage_predict_requests_total{model="good"}', values: 0+100x70 }
      - { series: 'presage_predict_errors_total{model="good",status="422"}', values: 0+1x70 }
      - { series: 'presage_drifted{model="bad",version="1"}', values: 1+0x70 }
      - { series: 'presage_drifted{model="good",version="1"}', values: 0+0x70 }
      - { series: 'presage_outcomes_matched{model="bad",version="1"}', values: 900+0x70 }
      - { series: 'presage_live_quality{model="bad",version="1",metric="auc"}', values: 0.7+0x70 }
      - { series: 'presage_test_quality{model="bad",version="1",metric="auc"}', values: 0.9+0x70 }
      - { series: 'presage_outcomes_matched{model="good",version="1"}', values: 900+0x70 }
      - { series: 'presage_live_quality{model="good",version="1",metric="auc"}', values: 0.89+0x70 }
      - { series: 'presage_test_quality{model="good",version="1",metric="auc"}', values: 0.9+0x70 }
      - { series: 'presage_queue_depth{kind="native-runs",state="waiting"}', values: 2+0x70 }
      - { series: 'presage_queue_depth{kind="native-runs",state="active"}', values: 0+0x70 }
      - { series: 'presage_schedule_failing{schedule="bad"}', values: 1+0x70 }
      - { series: 'presage_schedule_failing{schedule="good"}', values: 0+0x70 }
      - { series: 'presage_schedule_next_firing_timestamp_seconds{schedule="bad"}', values: 60+0x70 }
      - { series: 'presage_schedule_next_firing_timestamp_seconds{schedule="good"}', values: 86400+0x70 }
      - { series: 'presage_queue_up', values: 0+0x70 }
      - { series: 'presage_disk_spare_bytes{instance="bad"}', values: 9000-10x70 }
      - { series: 'presage_disk_spare_bytes{instance="good"}', values: 9000-1x70 }
    promql_expr_test:
      - expr: count by (alertname, model, schedule, instance) (ALERTS{alertstate="firing"})
        eval_time: 65m
        exp_samples:
          - { labels: '{alertname="PresagePredictionsFailing",model="bad"}', value: 1 }
          - { labels: '{alertname="PresageDrift",model="bad"}', value: 1 }
          - { labels: '{alertname="PresageAucFell",model="bad"}', value: 1 }
          - { labels: '{alertname="PresageRunsWaiting"}', value: 1 }
          - { labels: '{alertname="PresageScheduleFailing",schedule="bad"}', value: 1 }
          - { labels: '{alertname="PresageScheduleOverdue",schedule="bad"}', value: 1 }
          - { labels: '{alertname="PresageQueueDown"}', value: 1 }
          - { labels: '{alertname="PresageDiskFilling",instance="bad"}', value: 1 }
