"""Show a running crawl: as a progress bar, log lines or Prometheus metrics."""
