"""Failures that a user can act on."""


class DeviceError(Exception):
    """Keeps its English template and its values apart, so that the caller can translate it."""

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__(template.format(**values))
        self.template, self.values = template, values


class PortError(DeviceError):
    """The port cannot be opened, or has gone."""


class Shared(PortError):
    """Another program takes some of the port's bytes, so what is left of a line may look whole."""


class Rejected(DeviceError):
    """What arrived is not a reading. The connection itself is still good."""


class WrongSetUp(Rejected):
    """The instrument says that it is not set up as the profile needs."""


class OutOfStep(Rejected):
    """A reply was missing or of the wrong shape, so the next one may not belong to its question."""


class Silence(OutOfStep):
    """Nothing arrived at all."""


def quote(data: bytes, limit: int = 60) -> str:
    """Bytes as printable ASCII, for a message."""
    return data[:limit].decode("latin-1").encode("unicode_escape").decode() + "..." * (len(data) > limit)
