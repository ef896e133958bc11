"""The errors that bad input raises. Each message is one line that names the cause."""

WARNING = "Warning: "
# How the note begins that an error from the user's own code gets, as it passes through.
CALLED_BY_US = "This was raised in "


class PssopError(ValueError):
    """Input that the package cannot use."""


class InstanceError(PssopError):
    """An instance, or the file that holds it, is malformed."""


class PolicyError(PssopError):
    """A policy is malformed, or does not fit the algorithm it was given to."""


class MissingExtraError(PssopError, ImportError):
    """An optional dependency is not installed."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> "MissingExtraError":
        return cls(
            f"{purpose} needs the '{extra}' extra: run  pip install \"pssop-gym[{extra}]\"  "
            f'(in a checkout: pip install ".[{extra}]")'
        )


def require_ortools() -> None:
    try:
        from ortools.sat.python import cp_model  # noqa: F401
    except ModuleNotFoundError as error:
        raise MissingExtraError.of("ortools", "the exact algorithm") from error
