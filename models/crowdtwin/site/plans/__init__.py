"""Floor plans from CAD and GIS files."""
