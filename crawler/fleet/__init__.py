"""Workers that share one crawl through Redis. docs/architecture.md explains how."""
