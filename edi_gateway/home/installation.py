"""What an opened home directory holds: its settings, clock, database, keys and tariffs."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from edi_gateway.basics.business_days import BusinessCalendar
from edi_gateway.basics.clock import Clock
from edi_gateway.basics.progress import Progress, no_progress
from edi_gateway.home.settings import Settings
from edi_gateway.home.tariff_folder import TariffFolder
from edi_gateway.store.database import Database
from partners.transports.base import Waiting
from partners.vault import Vault

if TYPE_CHECKING:
    from edi_gateway.pricing import TariffBook

KEY_FILE = Path("keys/secret.key")


class Installation:
    """It starts no transaction, so a unit of work can hold one. `Gateway` adds the transactions."""

    def __init__(self, home: Path, settings: Settings, database: Database, clock: Clock, actor: str) -> None:
        self.home = home
        self.settings = settings
        self.database = database
        self.clock = clock
        self.actor = actor
        self.vault = Vault(home / KEY_FILE)
        self.tariff_folder = TariffFolder(home / "tariffs")
        self.calendar = BusinessCalendar(**settings.calendar.model_dump())
        self.progress: Progress = no_progress
        # By a mailbox's name and whether it is on another's server: what is in it, and since when.
        self.first_seen: dict[tuple[str, bool], dict[Waiting, datetime]] = {}

    @property
    def tariffs(self) -> "TariffBook":
        return self.tariff_folder.book()
