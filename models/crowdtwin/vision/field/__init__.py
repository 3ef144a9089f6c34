"""From the heads in a picture to density and velocity on the floor, beside the tracks."""
