"""The parts of a run under way, which `parpe.simulation` puts together."""
