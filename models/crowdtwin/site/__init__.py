"""One venue: floor, exits, zones, crowd and cameras, as the site file gives them."""
