"""Rayleigh drag: u_t gains -r u, and v_t gains -r v."""


class Drag:
    name = "drag"

    def __init__(self, rate):
        self.rate = rate  # r, in 1/s

    def tendency(self, flow):
        return -self.rate * flow.u, -self.rate * flow.v, 0

    def fastest_rate(self, modes):
        return self.rate
