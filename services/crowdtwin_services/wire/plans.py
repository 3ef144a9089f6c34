"""Plans to and from their messages."""

from collections.abc import Iterable

from crowdtwin.crowd import plan as actions
from crowdtwin.crowd.plan import Action, Plan, WayAction
from crowdtwin.errors import InputError
from crowdtwin.twin.active_plans import Executed
from crowdtwin_services.wire import pb


def encode_plan(plan: Plan) -> pb.Plan:
    """The message for a plan."""
    return pb.Plan(actions=map(_encode_action, plan))


def decode_plan(message: pb.Plan) -> Plan:
    """The plan in a message; whether it fits a site is not checked here."""
    return tuple(map(_decode_action, message.actions))


def executed_plans(executions: Iterable[pb.Execution], run: int) -> tuple[Executed, ...]:
    """The plans that were accepted in one run, each once, the oldest first."""
    accepted = {e.id: e for e in executions if e.accepted and e.header.run == run}
    ordered = sorted(accepted.values(), key=lambda execution: execution.header.t)
    return tuple(Executed(e.header.t, decode_plan(e.plan)) for e in ordered)


def _encode_action(action: Action) -> pb.Action:
    match action:
        case actions.OpenExit():
            return pb.Action(open_exit=pb.OpenExit(exit=action.exit))
        case actions.CloseExit():
            return pb.Action(close_exit=pb.CloseExit(exit=action.exit))
        case actions.HoldEntrance():
            hold = pb.HoldEntrance(entrance=action.entrance, seconds=action.seconds)
            return pb.Action(hold_entrance=hold)
        case actions.Send():
            send = pb.Send(
                zone=action.zone or "",
                exit=action.exit,
                share=action.share,
                seconds=action.seconds,
                via=[pb.Point(x=x, y=y) for x, y in action.via],
                level=action.level or "",
            )
            return pb.Action(send=send)
        case actions.PostGuide():
            guide = pb.PostGuide(
                name=action.name,
                position=pb.Point(x=action.position[0], y=action.position[1]),
                exit=action.exit,
                reach=action.reach,
                seconds=action.seconds,
                level=action.level or "",
                after=action.after,
                place=action.place,
            )
            return pb.Action(post_guide=guide)
        case actions.ChangeInflow():
            change = pb.ChangeInflow(entrance=action.entrance or "", factor=action.factor)
            return pb.Action(change_inflow=change)
        case _:
            return _encode_way_action(action)


def _encode_way_action(action: WayAction) -> pb.Action:
    way = action.way
    match action:
        case actions.OpenWay():
            return pb.Action(open_way=pb.OpenWay(way=way))
        case actions.CloseWay():
            return pb.Action(close_way=pb.CloseWay(way=way))
        case actions.StopEscalator():
            return pb.Action(stop_escalator=pb.StopEscalator(way=way))
        case actions.RunEscalator():
            return pb.Action(run_escalator=pb.RunEscalator(way=way, towards=action.towards))
        case actions.SetOneWay():
            return pb.Action(set_one_way=pb.SetOneWay(way=way, towards=action.towards or ""))
        case actions.SetLanes():
            return pb.Action(set_lanes=pb.SetLanes(way=way, lanes=action.lanes, free=action.free))
        case actions.HoldAt():
            hold = pb.HoldAt(way=way, seconds=action.seconds, towards=action.towards or "")
            return pb.Action(hold_at=hold)


def _decode_action(message: pb.Action) -> Action:
    match message.WhichOneof("kind"):
        case "open_exit":
            return actions.OpenExit(message.open_exit.exit)
        case "close_exit":
            return actions.CloseExit(message.close_exit.exit)
        case "hold_entrance":
            hold = message.hold_entrance
            return actions.HoldEntrance(hold.entrance, hold.seconds)
        case "send":
            send = message.send
            return actions.Send(
                send.zone or None,
                send.exit,
                send.share if send.HasField("share") else actions.Send.share,
                send.seconds if send.HasField("seconds") else actions.Send.seconds,
                tuple((point.x, point.y) for point in send.via),
                level=send.level or None,
            )
        case "post_guide":
            guide = message.post_guide
            return actions.PostGuide(
                guide.name,
                (guide.position.x, guide.position.y),
                guide.exit,
                guide.reach if guide.HasField("reach") else actions.PostGuide.reach,
                guide.seconds if guide.HasField("seconds") else actions.PostGuide.seconds,
                level=guide.level or None,
                after=guide.after,
                place=guide.place,
            )
        case "change_inflow":
            change = message.change_inflow
            return actions.ChangeInflow(change.entrance or None, change.factor)
    return _decode_way_action(message)


def _decode_way_action(message: pb.Action) -> WayAction:
    match message.WhichOneof("kind"):
        case "open_way":
            return actions.OpenWay(message.open_way.way)
        case "close_way":
            return actions.CloseWay(message.close_way.way)
        case "stop_escalator":
            return actions.StopEscalator(message.stop_escalator.way)
        case "run_escalator":
            return actions.RunEscalator(message.run_escalator.way, message.run_escalator.towards)
        case "set_one_way":
            return actions.SetOneWay(message.set_one_way.way, message.set_one_way.towards or None)
        case "set_lanes":
            lanes = message.set_lanes
            if not lanes.HasField("lanes"):
                raise InputError("set_lanes does not say how many lanes to use. Give `lanes`.")
            return actions.SetLanes(lanes.way, lanes.lanes, lanes.free)
        case "hold_at":
            hold = message.hold_at
            return actions.HoldAt(hold.way, hold.seconds, hold.towards or None)
    raise InputError("an action of the plan is empty. Give each action one of its kinds.")
