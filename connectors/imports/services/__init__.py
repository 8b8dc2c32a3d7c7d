"""The operations on imports and connected stores that views, tasks and commands call."""
