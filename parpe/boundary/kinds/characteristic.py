"""The paper's condition: incoming characteristics are the data's."""

from parpe.boundary.condition import Condition

KIND = Condition
