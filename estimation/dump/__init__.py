"""The dump: a manifest and Parquet parts in a folder or under an S3 prefix."""
