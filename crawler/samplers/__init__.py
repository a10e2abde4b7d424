"""Which node comes next: pure rules with no I/O, driven by `simulate` and by the fleet."""
