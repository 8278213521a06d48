"""Which job runs when: turns, and waiting for memory, disk space or a worker."""
