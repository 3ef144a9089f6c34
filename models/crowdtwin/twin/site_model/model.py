"""The site model: all that the twin has learnt of one site."""

import io
import zipfile
import zlib

import numpy as np

from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.twin.demand.calls import time_zone
from crowdtwin.twin.site_model.calendar import ArrivalCalendar
from crowdtwin.twin.site_model.capacities import Capacities
from crowdtwin.twin.site_model.correction import ZoneCorrection
from crowdtwin.twin.site_model.load_factors import LoadFactors
from crowdtwin.twin.site_model.routes import RouteCounts

FORMAT_VERSION = 1

_PARTS = "routes", "calendar", "loads", "capacities", "correction"


class SiteModel:
    """Of an unfolded site, from what `to_bytes` stored or else from nothing."""

    def __init__(self, site: Site, content: bytes = b"") -> None:
        self.routes = RouteCounts(site)
        self.calendar = ArrivalCalendar(site, time_zone(site))
        self.loads = LoadFactors(site)
        self.capacities = Capacities(site)
        self.correction = ZoneCorrection(site)
        if not content:
            return
        try:
            with np.load(io.BytesIO(content)) as stored:
                if (version := int(stored["version"])) > FORMAT_VERSION:
                    raise InputError(
                        f"the site model has version {version}, and this crowdtwin reads up to "
                        f"{FORMAT_VERSION}. Upgrade crowdtwin.",
                        file=site.name,
                    )
                for part in _PARTS:
                    own = {
                        key.partition(".")[2]: stored[key] for key in stored if key.startswith(part)
                    }
                    getattr(self, part).restore(own)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, OSError, EOFError) as error:
            raise InputError("the site model is damaged. Roll it back.", file=site.name) from error

    def to_bytes(self) -> bytes:
        """A compressed NumPy archive with a version."""
        stored = {
            f"{part}.{key}": array
            for part in _PARTS
            for key, array in getattr(self, part).arrays().items()
        }
        file = io.BytesIO()
        np.savez_compressed(file, version=FORMAT_VERSION, **stored)
        return file.getvalue()
