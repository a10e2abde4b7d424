"""The one layer through which every file of a user is read."""
