from tests.web.console.conftest import month

__all__ = ["month"]
