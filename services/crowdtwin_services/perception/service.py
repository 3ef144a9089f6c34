"""Perception: turns each site's cameras, sensors or stand-in crowd into camera tracks."""

from collections.abc import Callable, Iterator

import grpc

from crowdtwin.site.site import Site
from crowdtwin_services.perception.player import Playing as Playing
from crowdtwin_services.perception.player import SitePlayer
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.net.grpc_server import CallRefusedError
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb


def attach(node: Node, playing: Playing) -> dict[str, SitePlayer]:
    """Run the perception service in `node`. Each player tells when its site's run has ended."""
    players = {
        name: SitePlayer(node, playing, site)
        for name, site in node.sites.items()
        if playing.plays(site)
    }

    def prepare(site: Site) -> Callable[[], None] | None:
        return players[site.name].prepare(site) if site.name in players else None

    if drills := [node.sites[name] for name in players if node.sites[name].is_drill]:
        spec = ConsumerSpec("stand-in", [pb.Execution], lambda s: players[s.name], shared=False)
        node.consume(spec, sites=drills)
    node.on_change(prepare)
    node.rpc.add("Perception", _Servicer(node, players))
    return players


class _Servicer:
    def __init__(self, node: Node, players: dict[str, SitePlayer]) -> None:
        self._node, self._players = node, players

    def ListCameras(self, request: pb.SiteRequest, context: grpc.ServicerContext) -> pb.CameraList:
        listed = pb.CameraList()
        if player := self._players.get(self._node.site(request.site).name):
            play = player.play
            for name, reader in play.readers.items():
                listed.cameras.append(reader.status)
                listed.cameras[-1].level = play.site.cameras[name].level or ""
        return listed

    def GetPreview(self, request: pb.PreviewRequest, context: grpc.ServicerContext) -> pb.Preview:
        player = self._players.get(request.site)
        watch = player.play.readers.get(request.camera) if player else None
        if watch is None or (jpeg := watch.feed.preview()) is None:
            raise CallRefusedError(grpc.StatusCode.NOT_FOUND, "This camera shows no picture here.")
        width, height = watch.feed.size or (0, 0)
        return pb.Preview(jpeg=jpeg, width=width, height=height)

    def PushTracks(
        self, requests: Iterator[pb.SensorTracks], context: grpc.ServicerContext
    ) -> pb.PushSummary:
        summary = pb.PushSummary()
        for request in requests:
            player = self._players.get(request.site)
            if (sensor := player.play.sensors.get(request.camera) if player else None) is None:
                message = "No such sensor here. List it in the site file with `source: push`."
                raise CallRefusedError(grpc.StatusCode.NOT_FOUND, message)
            sensor.push(request)
            summary.messages += 1
        return summary
