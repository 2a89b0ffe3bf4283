# For teams that register their deployments with Prefect's own command; `garansi deploy` needs no
# such file. The workers need garansi installed, and the project's folder.
#
#   export GARANSI_PROJECT=/srv/warranty/fleet    # absolute, as the workers see it
#   prefect deploy --prefect-file deployments/prefect.yaml --all
#
# Here the cron line and the time zone come from this file, not from warranty.toml.
name: garansi

# The flow is imported from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $GARANSI_PROJECT }}"

deployments:
  - name: monthly
    entrypoint: garansi.flows.scheduled.scheduled_reserve
    parameters:
      project: "{{ $GARANSI_PROJECT }}"
    schedules:
      - slug: monthly
        cron: "0 6 2 * *"
        timezone: UTC
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
    work_pool:
      name: garansi
