"""The walkable floor."""

from crowdtwin.site.shapes import Area

Floor = Area
