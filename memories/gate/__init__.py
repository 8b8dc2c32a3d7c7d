"""The gate behind every extractor: it drops the candidates that must not become memories, and says why."""
