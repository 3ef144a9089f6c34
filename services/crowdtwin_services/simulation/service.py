"""Simulation: every few seconds, runs the crowd ahead from the live state."""

from functools import partial
from importlib import import_module

from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.demand.calls import Schedule
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.situation import Situation
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.model_registry.retraining import attach_retraining
from crowdtwin_services.runtime.model_registry.versions import SIMULATOR
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.simulation.outlook_stage import OutlookStage
from crowdtwin_services.simulation.servicer import SimulationServicer
from crowdtwin_services.wire import pb

TRAINER = "crowdtwin.learning.calibrate_simulator"


def attach(node: Node) -> None:
    """Run the simulation service in `node`."""
    schedules = {name: Schedule(site) for name, site in node.sites.items()}
    node.on_change(lambda site: partial(schedules.__setitem__, site.name, Schedule(site)))
    servicer = SimulationServicer(node, schedules)
    kinds = pb.Tracks, pb.Forecast, pb.Advice, pb.Execution, pb.ModelEvent, pb.DemandReport
    make_stage = partial(OutlookStage, node, node.worker("outlook"), servicer, schedules)
    node.consume(ConsumerSpec("simulation", kinds, make_stage))
    attach_retraining(node, SIMULATOR, TRAINER, from_tracks=True)
    node.warm_up("loading the simulator", partial(_warm_up, node))
    node.rpc.add("Simulation", servicer)


def _warm_up(node: Node) -> None:
    """Load the kernels and compute each floor's fields before the first tracks need them."""
    import_module("scipy.signal")
    for site in node.sites.values():
        situation = Situation.read(
            site, Tracks.empty(), 0.0, executed=(), fit=SimulatorFit.of(site)
        )
        situation.look_ahead(site, runs=1)
