import socket

from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.node import Node
from scenarios.waiting import wait_for
from tests.sites import hall


def test_a_client_that_the_stopping_server_overlooks_is_hung_up_on(tmp_path):
    node = Node([hall()], EmbeddedBus(tmp_path))
    with socket.create_connection(("127.0.0.1", node.port), timeout=10) as client:
        with node:
            node.start()
            [connection] = wait_for(lambda: list(node._server.server_state.connections))
            # As for one that is accepted just after the server has told the others to close.
            connection.shutdown = lambda: None
        assert client.recv(1) == b""
