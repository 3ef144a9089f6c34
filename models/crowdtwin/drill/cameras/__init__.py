"""Cameras in a drill: the stand-in crowd is drawn, and the loop sees only those pictures."""
