"""From samples to a result: fit, pool, run the statistics, and judge."""
