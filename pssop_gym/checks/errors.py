"""The errors that bad input raises. Each message is one line that names the cause."""

WARNING = "Warning: "
# The start of the note that is added to an error from the user's own code.
CALLED_BY_US = "This was raised in "


class PssopError(ValueError):
    """The base class of the package's errors. It is a `ValueError`, raised for unusable input."""


class InstanceError(PssopError):
    """The error for an instance (a shop or a problem) that is malformed, or whose file is."""


class PolicyError(PssopError):
    """The error for a policy that is malformed, or does not fit the algorithm it was given to."""


class MissingExtraError(PssopError, ImportError):
    """The error for an optional dependency that is not installed. It is an `ImportError` too."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> "MissingExtraError":
        """Return the error that says which `extra` to install, and that `purpose` needs it."""
        return cls(
            f"{purpose} needs the '{extra}' extra: run  pip install \"pssop-gym[{extra}]\"  "
            f'(in a checkout: pip install ".[{extra}]")'
        )


def require_ortools() -> None:
    try:
        from ortools.sat.python import cp_model  # noqa: F401
    except ModuleNotFoundError as error:
        raise MissingExtraError.of("ortools", "the exact algorithm") from error
