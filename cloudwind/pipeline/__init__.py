"""Plan, ingest, process, publish. The only code that schedules Dask work. It names no kind of instrument."""
