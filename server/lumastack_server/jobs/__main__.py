"""The worker process, as the server starts it."""

import os
import sys

from lumastack_server.processes.child import detach

if __name__ == "__main__":
    pipes = detach()
    # Live streams come first. Linux nices one thread, so this precedes the imports that start more.
    if sys.platform != "win32":
        os.nice(int(sys.argv[1]))

    from lumastack_server.jobs.orders import Setup
    from lumastack_server.jobs.working import work

    work(Setup.model_validate_json(sys.argv[2]), pipes)
