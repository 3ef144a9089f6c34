"""`crowdtwin setup`: the one server that opens what a page names, for whoever started it."""
