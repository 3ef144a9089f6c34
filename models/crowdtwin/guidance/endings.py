"""The plan that ends another."""

from collections.abc import Sequence
from dataclasses import replace

from crowdtwin.clock import STEP
from crowdtwin.crowd.plan import (
    Action,
    CloseWay,
    OpenWay,
    Order,
    Plan,
    PostGuide,
    RunEscalator,
    Send,
    SetLanes,
    SetOneWay,
    StopEscalator,
    WayAction,
)
from crowdtwin.crowd.validation import still_fits
from crowdtwin.crowd.way_states import WayState, usual_states
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import Executed, in_force


def ending(
    site: Site, executed: Sequence[Executed], index: int, t: float, *, lasting: float = 0.0
) -> Plan:
    """Ends the orders of one plan, and sets its ways as the site file has them.

    Exits and doors stay as they are. It is empty if nothing else goes on for `lasting` seconds.
    """
    actions: list[Action] = []
    for action in in_force(executed, index, t):
        if isinstance(action, Order):
            if executed[index].t + action.seconds > t + lasting:
                actions.append(_ended(action))
        elif isinstance(action, WayAction) and still_fits(site, action):
            usual = usual_states(site, t)[action.way]
            if action.way not in site.doors and usual.after(action, t) != usual:
                actions += _as_usual(action, usual)
    return tuple(dict.fromkeys(actions))


def _ended(order: Order) -> Order:
    if isinstance(order, Send):
        return Send(order.zone, order.exit, share=0.0, seconds=0.0)
    if isinstance(order, PostGuide):
        return replace(order, seconds=0.0, after=STEP)
    return replace(order, seconds=0.0)


def _as_usual(action: WayAction, usual: WayState) -> Plan:
    match action:
        case CloseWay():
            return (OpenWay(action.way),)
        case StopEscalator() | RunEscalator() if usual.towards:
            return (RunEscalator(action.way, usual.towards),)
        case SetOneWay():
            return (SetOneWay(action.way, usual.towards),)
        case SetLanes():
            return (SetLanes(action.way, usual.lanes),)
    return ()
