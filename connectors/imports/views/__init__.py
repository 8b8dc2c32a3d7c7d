"""Dashboard views for imports and connected stores."""
