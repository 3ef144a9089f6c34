"""Why a camera gives no data, or a count that is too low."""

from enum import Enum

from crowdtwin.languages.messages import stored


class Fault(Enum):
    """The values are public: they are in messages, and are labels in Prometheus."""

    NO_PICTURE = "no_picture"
    BLANK = "blank"
    CARD = "card"
    COVERED = "covered"
    DAZZLED = "dazzled"
    FROZEN = "frozen"
    MOVED = "moved"
    OTHER_SCENE = "other_scene"

    CROWDED = "crowded"
    CUT_OFF = "cut_off"
    BLURRED = "blurred"
    DARK = "dark"
    HAZY = "hazy"
    GLARE = "glare"
    OBSTRUCTED = "obstructed"
    GAPS = "gaps"

    @property
    def blinds(self) -> bool:
        """Whether the camera has no data. Otherwise its count is a lower bound."""
        return self in _NO_DATA

    @property
    def cause(self) -> str:
        """What is wrong, as a clause."""
        return (_NO_DATA | _LOWER_BOUND)[self][0]

    @property
    def message(self) -> str:
        """What is wrong, and what to do about it."""
        return "{}. {}".format(*(_NO_DATA | _LOWER_BOUND)[self])


_NO_DATA = {
    Fault.NO_PICTURE: (
        stored("nothing comes from it"),
        stored("Check that it is running and connected."),
    ),
    Fault.BLANK: (
        stored("the picture is blank"),
        stored("Check the light, and that nothing covers the lens."),
    ),
    Fault.CARD: (
        stored("the picture is a flat card, as from a recorder with no signal"),
        stored("Check the camera's cable and its lens."),
    ),
    Fault.COVERED: (
        stored("the picture shows no scene, as when the lens is covered"),
        stored("Check the lens, its focus and the light."),
    ),
    Fault.DAZZLED: (
        stored("the camera is dazzled"),
        stored("Shade the lens, or lower the exposure."),
    ),
    Fault.FROZEN: (stored("the picture is frozen"), stored("Restart the camera or its recorder.")),
    Fault.MOVED: (
        stored("the camera has been moved, turned or zoomed"),
        stored("Put it back, or calibrate it again."),
    ),
    Fault.OTHER_SCENE: (
        stored(
            "the picture is not of the calibrated scene, as when the camera is turned or covered"
        ),
        stored("Put it back, or calibrate it again."),
    ),
}
_LOWER_BOUND = {
    Fault.CROWDED: (stored("the crowd is too dense to count"), stored("Look at the picture.")),
    Fault.CUT_OFF: (
        stored("the crowd goes on where heads are out of the picture"),
        stored("Widen the view, or set its coverage to where heads show."),
    ),
    Fault.BLURRED: (stored("the picture is blurred"), stored("Clean the lens, or focus it.")),
    Fault.DARK: (stored("the picture is too dark"), stored("Add light, or switch to infrared.")),
    Fault.HAZY: (
        stored("the picture is hazy"),
        stored("Look for smoke or fog, and clean the lens."),
    ),
    Fault.GLARE: (
        stored("part of the picture is overexposed"),
        stored("Shade the lens, or lower the exposure."),
    ),
    Fault.OBSTRUCTED: (stored("something hides part of the scene"), stored("Look at the picture.")),
    Fault.GAPS: (
        stored("its tracks have gaps"),
        stored("Have the sensor report people who stand still too."),
    ),
}
