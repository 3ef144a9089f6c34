"""A site, whole."""

from os import PathLike
from typing import Literal

from crowdtwin.site.advice import AdviceSettings
from crowdtwin.site.cameras import Camera
from crowdtwin.site.floor import Floor
from crowdtwin.site.groups import Group
from crowdtwin.site.layout import Entrance, Exit, Zone
from crowdtwin.site.loading import load_section
from crowdtwin.site.section import Section


class Site(Section):
    """One venue, in metres and seconds."""

    version: Literal[1] = 1
    name: str = "site"
    floor: Floor
    exits: dict[str, Exit] = {}
    entrances: dict[str, Entrance] = {}
    zones: dict[str, Zone] = {}
    crowd: tuple[Group, ...] = ()
    cameras: dict[str, Camera] = {}
    advice: AdviceSettings = AdviceSettings()

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Site":
        """Read a site file. Raises `InputError` with the key and the remedy."""
        return load_section(cls, path)

    @property
    def is_drill(self) -> bool:
        """Whether the live loop runs against a stand-in crowd here."""
        return bool(self.crowd) and not self.cameras
