"""The pages for spaces, their settings and a team's API keys."""
