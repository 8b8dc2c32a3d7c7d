from tests.memories.conftest import extract, home, model, work  # noqa: F401
