"""What the commands install, uninstall and doctor need from each spreadsheet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from xlrisk_udfs.findings import Finding


class Installation(Protocol):
    host: str
    place: Path

    def host_is_found(self) -> bool: ...

    def is_present(self) -> bool:
        """Whether any part of xlrisk is installed."""

    def install(self, interpreter: str) -> None: ...

    def uninstall(self) -> bool:
        """Whether there was anything to remove."""

    def check(self) -> Iterator[Finding]: ...
