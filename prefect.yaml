# Deploy with `prefect deploy --all`. docs/operations.md says how to start the server and the worker.
# None has a concurrency limit: runs take turns by the warehouse's locks, which a reboot frees.
name: hubplan

definitions:
  pool: &pool
    name: hubplan
    job_variables:
      env: {DO_NOT_TRACK: "1"}

deployments:
  - name: scheduled-refresh
    description: Read the tables again, and solve the scenarios that have changed. Suspect data is held.
    entrypoint: flows/deployments.py:refresh_and_solve
    work_pool: *pool
    parameters: {study: north-iran, warehouse: data/warehouse, on_change: hold}
    schedules:
      - {cron: "0 5 * * *", timezone: UTC}

  - name: grid
    description: Solve a grid of scenarios, on demand.
    entrypoint: flows/deployments.py:solve_grid
    work_pool: *pool
    parameters:
      study: north-iran
      warehouse: data/warehouse
      grid:
        demand_scale: [0.9, 1.0, 1.1]
        fixed_cost_scale: [0.8, 1.0, 1.2]

  - name: robust
    description: Choose one network for all of a study's scenarios, on demand.
    entrypoint: flows/deployments.py:robust_network
    work_pool: *pool
    parameters: {study: iran-carrier, goal: mean, warehouse: data/warehouse}
