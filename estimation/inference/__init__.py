"""The statistics behind `estimate`: weights, intervals, checks and the verdict."""
