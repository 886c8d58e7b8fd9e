"""Which of a profile's columns give its stratification. A column's role is the quantity that it holds."""

from collections.abc import Collection

# Best first.
_RECIPES = [
    ("N2",), ("N",),
    *((heat, salt) for salt in ("absolute salinity", "salinity")
      for heat in ("conservative temperature", "temperature", "theta")),
    ("temperature", "conductivity"), ("potential density",), ("density",), ("theta",), ("temperature",),
]  # fmt: skip
_COORDINATES = ("depth", "height", "z", "pressure", "sea pressure", "air pressure")
AIR_PRESSURES = ("air pressure", "pressure")


def needed(roles: Collection[str]) -> list[str]:
    """The vertical coordinate and the quantities that will be used, or nothing if these are not enough."""
    coordinate = next((role for role in _COORDINATES if role in roles), None)
    recipe = next((recipe for recipe in _RECIPES if all(role in roles for role in recipe)), None)
    return [coordinate, *recipe] if coordinate and recipe else []


def is_level(role: str) -> bool:
    return role in _COORDINATES


def in_air(roles: list[str]) -> bool:
    """Of `needed` roles."""
    return roles[1:] in (["theta"], ["temperature"])


def in_sea(roles: list[str]) -> bool:
    """Of `needed` roles. N itself may be either's."""
    return not in_air(roles) and roles[1] not in ("N", "N2")


def helpful(roles: list[str]) -> list[str]:
    """What is used besides the `needed` roles, if it is there: the air's pressure, and the place."""
    return [*(AIR_PRESSURES if in_air(roles) else ()), "latitude", "longitude"]
