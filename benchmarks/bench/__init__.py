"""The parts of `make bench`. Each has `run(material)`, which prints a table and yields targets."""
