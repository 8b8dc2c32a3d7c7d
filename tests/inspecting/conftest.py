from tests.remembering.conftest import extract, home, model, work  # noqa: F401
