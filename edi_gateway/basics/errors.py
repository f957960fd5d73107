"""The errors a user can cause and fix. Each message names the place, the cause and the fix."""


class GatewayError(Exception):
    """The operation could not run: exit status 2."""


class InputError(GatewayError):
    """The input had faults and nothing was changed: exit status 1."""

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class NotFoundError(InputError):
    """The input names something that does not exist."""
