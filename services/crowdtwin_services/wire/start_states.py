"""The start state that an outlook carries, to and from its message."""

import numpy as np

from crowdtwin.arrays import Floats
from crowdtwin.crowd.parameters import Parameters
from crowdtwin.crowd.state import LARGEST_TABLE, CrowdState, Source
from crowdtwin.errors import InputError
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.demands import decode_demand, encode_demand
from crowdtwin_services.wire.density_fields import decode_field, encode_field
from crowdtwin_services.wire.plans import decode_plan
from crowdtwin_services.wire.start_states_v1 import migrate


def encode_start_state(situation: Situation) -> pb.StartState:
    """All of a situation that the outlook does not show in its other fields."""
    state, fit = situation.state, situation.fit
    message = pb.StartState(
        ids=state.ids.tolist(),
        xy=state.xy.ravel().tolist(),
        velocity=state.velocity.ravel().tolist(),
        free_speed=state.free_speed.tolist(),
        exits=state.exit_chances.shape[1],
        awaited=None if state.awaited is None else state.awaited.tolist(),
        sources=map(_encode_source, state.sources),
        trends=state.trends,
        expected=map(encode_demand, state.expected),
        stays=None if state.stays is None else state.stays.tolist(),
        packing=None if state.packing is None else state.packing.tolist(),
        door_flow=None if state.door_flow is None else state.door_flow.tolist(),
        untried=state.untried,
        vanishing=state.vanishing,
        switching=state.switching,
        watched=state.watched,
        field=encode_field(state.field),
        fit=pb.SimulatorFit(
            parameters=fit.parameters.name,
            speed=fit.parameters.speed,
            door_flow=fit.parameters.door_flow,
            compliance=fit.compliance,
            switching=fit.switching,
            asked=fit.asked,
            tempted=fit.tempted,
            queued=fit.queued,
            version=fit.version,
        ),
    )
    chances = state.exit_chances.ravel()
    if chances.size > LARGEST_TABLE:
        places = np.union1d(0, np.flatnonzero(chances))
        message.exit_chance_steps.extend(np.diff(places, prepend=0).tolist())
        chances = chances[places]
    message.exit_chances.extend(chances.tolist())
    if (paths := state.paths) is not None:
        if paths.size > LARGEST_TABLE:
            rows = np.union1d(0, np.flatnonzero(np.isfinite(paths[:, 0, 0])))
            message.paths.rows.extend(rows.tolist())
            paths = paths[rows]
        message.paths.steps = paths.shape[1]
        message.paths.xy.extend(paths.ravel().tolist())
    return message


def decode_situation(outlook: pb.Outlook) -> Situation:
    """The situation that an outlook started from."""
    if not (outlook.HasField("start_state") or outlook.situation):
        raise InputError("This outlook carries no start state. Wait for the next.")
    start = outlook.start_state if outlook.HasField("start_state") else migrate(outlook.situation)
    people = len(start.ids)
    state = CrowdState(
        t=outlook.header.t,
        ids=np.array(start.ids, np.int64),
        xy=np.reshape(start.xy, (people, 2)),
        velocity=np.reshape(start.velocity, (people, 2)),
        free_speed=np.reshape(start.free_speed, people),
        exit_chances=_decode_chances(start),
        open_exits=frozenset(outlook.open_exits),
        awaited=np.array(start.awaited) if start.awaited else None,
        sources=tuple(map(_decode_source, start.sources)),
        trends=dict(start.trends),
        expected=tuple(map(decode_demand, start.expected)),
        stays=np.array(start.stays) if start.stays else None,
        packing=np.array(start.packing) if start.packing else None,
        door_flow=np.array(start.door_flow) if start.door_flow else None,
        untried=start.untried,
        vanishing=start.vanishing,
        switching=start.switching if start.HasField("switching") else None,
        watched=start.watched,
        field=decode_field(start.field),
        paths=_decode_paths(start.paths, people) if start.HasField("paths") else None,
    )
    return Situation(state, decode_plan(outlook.standing), _decode_fit(start.fit))


def _decode_chances(start: pb.StartState) -> Floats:
    if not start.exit_chance_steps:
        return np.reshape(start.exit_chances, (len(start.ids), start.exits))
    chances = np.zeros((len(start.ids), start.exits))
    chances.flat[np.cumsum(start.exit_chance_steps)] = np.array(start.exit_chances)
    return chances


def _decode_paths(message: pb.ForecastPaths, people: int) -> Floats:
    given = np.reshape(message.xy, (len(message.rows) or people, message.steps, 2))
    if not message.rows:
        return given
    paths = np.full((people, message.steps, 2), np.nan)
    paths[np.array(message.rows)] = given
    return paths


def _encode_source(source: Source) -> pb.ArrivalSource:
    return pb.ArrivalSource(
        position=pb.Point(x=source.position[0], y=source.position[1]),
        radius=source.radius,
        rate=source.rate,
        seen=source.seen,
        exit_shares=source.exit_shares.tolist(),
        velocity=pb.Point(x=source.velocity[0], y=source.velocity[1]),
        entrance=source.entrance,
    )


def _decode_source(message: pb.ArrivalSource) -> Source:
    return Source(
        position=(message.position.x, message.position.y),
        radius=message.radius,
        rate=message.rate,
        seen=message.seen,
        exit_shares=np.array(message.exit_shares, np.float64),
        velocity=(message.velocity.x, message.velocity.y),
        entrance=message.entrance if message.HasField("entrance") else None,
    )


def _decode_fit(message: pb.SimulatorFit) -> SimulatorFit:
    return SimulatorFit(
        Parameters(name=message.parameters, speed=message.speed, door_flow=message.door_flow),
        compliance=message.compliance,
        switching=message.switching,
        asked=message.asked,
        tempted=message.tempted,
        queued=message.queued,
        version=message.version or 1,
    )
