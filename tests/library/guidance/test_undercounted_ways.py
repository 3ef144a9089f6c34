import pytest
import shapely

from crowdtwin.crowd.plan import CloseExit, HoldEntrance, OpenExit, PostGuide, Send
from crowdtwin.guidance.safety_rules import SafetyRules
from tests.sites import hall

DOORWAY, ON_THE_WAY = shapely.box(5, 7.5, 9, 9), shapely.box(8.6, 0, 8.9, 6.9)
FAR_WEST, CORNER = shapely.box(2.8, 0, 3.1, 8), shapely.box(0, 0, 0.4, 0.4)


@pytest.mark.parametrize(
    ("action", "undercounted", "is_refused"),
    [
        (Send("gates", "north"), DOORWAY, True),
        (Send("gates", "north"), ON_THE_WAY, True),
        (Send("gates", "north"), FAR_WEST, False),
        (Send(None, "north"), FAR_WEST, True),
        (Send(None, "north"), CORNER, False),
        (OpenExit("north"), DOORWAY, True),
        (PostGuide("a", (10, 4), "north"), ON_THE_WAY, True),
        (PostGuide("a", (7, 4), "north"), ON_THE_WAY, False),
        (CloseExit("east"), ON_THE_WAY, True),
        (CloseExit("east"), FAR_WEST, False),
        (HoldEntrance("west", 30), DOORWAY, False),
    ],
)
def test_no_plan_leads_to_or_through_floor_with_a_lower_bound(action, undercounted, is_refused):
    rules = SafetyRules(hall(north={}), (), 0.0, undercounted=undercounted)
    objection = rules.objection((action,), "gates")
    assert ("lower bound" in objection, bool(objection)) == (is_refused, is_refused)
