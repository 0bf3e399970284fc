# For a Prefect server with work pools, in place of `wattkeep serve`. Set the workspace's path and
# the schedule, which Prefect reads by its own rules. Then, with Wattkeep installed on the worker:
#   prefect work-pool create wattkeep --type process
#   prefect deploy --all
#   prefect worker start --pool wattkeep
name: wattkeep

pull: []

deployments:
  - name: nightly
    entrypoint: flows.nightly.nightly
    parameters:
      workspace: /srv/wattkeep/workspace
      scheduled: true
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: wattkeep
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
