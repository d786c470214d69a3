# The logging settings with which hubplan imports Prefect. Being incremental, they only set levels.
version: 1
incremental: true
loggers:
  prefect:
    level: "${PREFECT_LOGGING_LEVEL}"
  prefect._internal:
    level: "${PREFECT_INTERNAL_LOGGING_LEVEL}"
