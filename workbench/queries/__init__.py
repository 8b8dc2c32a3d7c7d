"""The reads behind the overview, the corrections list, the findings and the command palette."""
