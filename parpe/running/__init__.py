"""The parts of a run, which `parpe.simulation` puts together."""
