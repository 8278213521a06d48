"""A host's process, as the server starts it."""

import os
import sys

from lumastack_server.processes.child import detach

if __name__ == "__main__":
    incoming, outgoing = detach()
    server, niceness, *shared = map(int, sys.argv[1:])
    # Linux nices one thread, so this precedes the imports that start more.
    if sys.platform != "win32":
        os.nice(niceness)

    from lumastack_server.processes.hosting import answer_calls
    from lumastack_server.processes.link import Link

    answer_calls(Link(incoming, outgoing, shared), server)
