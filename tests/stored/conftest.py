from tests.services.conftest import broker, postgres  # noqa: F401
