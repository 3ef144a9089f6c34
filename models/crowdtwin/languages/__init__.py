"""What staff read, in their own language. `catalogues/` has one file for each but English."""
