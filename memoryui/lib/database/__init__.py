"""PostgreSQL helpers: our database backend, prepared queries, batched inserts, snapshots and advisory locks."""
