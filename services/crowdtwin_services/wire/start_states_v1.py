"""Reads `Outlook.situation`, the start state in logs that predate `StartState`.

It is safetensors: the state's arrays, and one of JSON for everything else.
"""

import json

import safetensors.numpy

from crowdtwin.errors import InputError
from crowdtwin_services.wire import pb


def migrate(situation: bytes) -> pb.StartState:
    """The typed message that holds the same."""
    arrays = safetensors.numpy.load(situation)
    stored = json.loads(arrays["json"].tobytes())
    if stored["version"] != 1:
        raise InputError("This outlook is from another version of crowdtwin. Wait for the next.")
    state, fit = stored["state"], json.loads(stored["fit"])
    flat = {name: array.ravel().tolist() for name, array in arrays.items()}
    paths = arrays.get("paths")
    return pb.StartState(
        ids=flat["ids"],
        xy=flat["xy"],
        velocity=flat["velocity"],
        free_speed=flat["free_speed"],
        exits=arrays["exit_chances"].shape[1],
        exit_chances=flat["exit_chances"],
        awaited=flat.get("awaited"),
        sources=(
            pb.ArrivalSource(
                position=pb.Point(x=source["position"][0], y=source["position"][1]),
                radius=source["radius"],
                rate=source["rate"],
                seen=source["seen"],
                exit_shares=source["exit_shares"],
                velocity=pb.Point(x=source["velocity"][0], y=source["velocity"][1]),
                entrance=source["entrance"],
            )
            for source in state["sources"]
        ),
        vanishing=state["vanishing"],
        switching=state["switching"],
        watched=state["watched"],
        paths=None if paths is None else pb.ForecastPaths(steps=paths.shape[1], xy=flat["paths"]),
        fit=pb.SimulatorFit(
            parameters=fit["parameters"]["name"],
            speed=fit["parameters"]["speed"],
            door_flow=fit["parameters"]["door_flow"],
            **{key: fit[key] for key in ("compliance", "switching", "asked", "tempted", "queued")},
        ),
    )
