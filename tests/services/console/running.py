"""`crowdtwin run` as a process of its own."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def running_site(folder, site, weights):
    """Yield the console's and gRPC's addresses."""
    (folder / "site.yaml").write_text(json.dumps(site))
    command = [sys.executable, "-m", "crowdtwin_services", "run", "site.yaml", "--port=0"]
    with subprocess.Popen(
        [*command, "--weights", weights], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            started = (re.search(r"(http\S+).*gRPC: (\S+)\)", line) for line in process.stderr)
            yield next(filter(None, started)).groups()
        finally:
            process.kill()
