"""Drawing a crowd as a camera would see it, for drills and for training the counter."""
