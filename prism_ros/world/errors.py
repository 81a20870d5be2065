"""The error for input that a user has to fix."""


class InputError(ValueError):
    """Bad input. The message names the file and line where there is one, and the cause."""

    def __init__(self, cause: str, file: object = None, line: int | None = None) -> None:
        place = "" if file is None else f"{file}: " if line is None else f"{file}:{line}: "
        super().__init__(place + cause)
        self.cause = cause
