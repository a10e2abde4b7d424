"""What sampling rules and their drivers share: a ledger of nodes or of calls, and random draws."""
