# Deploy with `prefect deploy --all`. docs/operations.md says how to start the server and the worker.
name: hubplan

definitions:
  pool: &pool
    name: hubplan
    job_variables:
      env: {DO_NOT_TRACK: "1"}

deployments:
  - name: scheduled-refresh
    description: Read the tables again, and solve the scenarios that have changed.
    entrypoint: flows/deployments.py:refresh_and_solve
    work_pool: *pool
    parameters: {study: north-iran, warehouse: data/warehouse}
    schedules:
      - {cron: "0 5 * * *", timezone: UTC}
    # The slot is a lease, which lapses if its worker dies.
    concurrency_limit: {limit: 1, collision_strategy: CANCEL_NEW}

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
    concurrency_limit: {limit: 1, collision_strategy: ENQUEUE}

  - name: robust
    description: Choose one network for all of a study's scenarios, on demand.
    entrypoint: flows/deployments.py:robust_network
    work_pool: *pool
    parameters: {study: iran-carrier, goal: mean, warehouse: data/warehouse}
    concurrency_limit: {limit: 1, collision_strategy: ENQUEUE}
