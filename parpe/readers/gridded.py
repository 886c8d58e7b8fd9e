"""Which fields a setting's NetCDF files hold, and which of them are used."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers import calendars, limits, means, netcdf, paths
from parpe.readers.axes import kind_in_degrees, on_pressure_levels, other_levels
from parpe.readers.calendars import Date
from parpe.readers.field_names import AIR, FORCING, LAND, SEA_WATER, STATE, WIND, Wanted
from parpe.readers.joining import GriddedVariable, reaches_the_domain
from parpe.readers.request import Request
from parpe.readers.stored_field import StoredField

Found = dict[str, list[tuple[int, Path, str]]]  # for each field: the rank of a name, the file, and that name

_FOR_THE_AIRS_BUOYANCY = ("temperature", "geopotential")  # in order, since the ranks share out the fields by it
_SAMPLED = 20  # of a setting's files, which show whether they hold the air


class GriddedFiles:
    """`fields` holds those that were found. All times count from `epoch`, if the files are dated.

    A state's files must have u, v and ψ. A forcing's may have any of their tendencies and of the two stresses.
    On longitudes and latitudes, temperature and salinity may stand for ψ, and the wind for the stresses.
    The wind's files may have a mask of their `land`. Files on pressure levels are `of_the_air`, and its temperature or its
    geopotential may stand for ψ. A tracer's files need just what is `asked` for.
    """

    def __init__(self, named: str | Sequence[str], request: Request, asked: dict[str, Wanted] | None = None) -> None:
        self.request, self.setting, self.remarks = request, request.setting, request.remarks
        self.paths = paths.expand(named, self.setting, self.remarks)
        own, others = (asked, {}) if asked else (FORCING, WIND) if request.table == "forcing" else (STATE, SEA_WATER)
        self.of_the_air = others is SEA_WATER and bool(request.map_projection) and self._has_pressure_levels()
        if self.of_the_air:
            own, others = ({field: AIR[field] for field in each} for each in (STATE, _FOR_THE_AIRS_BUOYANCY))
        for field in (others.keys() | {"geopotential"}) & request.names.keys() if not request.map_projection else ():
            raise self.refuse(f"its {field} can be used only in a case with domain.longitude and domain.latitude")
        self._wanted = {
            field: wanted
            for field, wanted in (own | others if request.map_projection else own).items()
            if request.names.get(field, field)
        }
        if not self._wanted:
            raise self.refuse(f"{request.table}.variables leaves nothing to read")
        self.land: StoredField | None = None
        found = self._look_through(seeks_land=others is WIND and bool(request.map_projection))
        found = self._choose_of_the_air(found) if self.of_the_air else self._choose(found, others)
        parts = {
            field: [
                StoredField(path, name, self._limits_of(field, found), request)
                for _, path, name in sorted(each, key=lambda one: one[0])
            ]
            for field, each in found.items()
        }
        all_parts = [part for field in parts.values() for part in field]
        self.in_degrees = any(part.in_degrees for part in all_parts)
        if self.in_degrees != all(part.in_degrees for part in all_parts):
            raise self.refuse("some of its fields lie on longitudes and latitudes, and others on x and y in metres")
        self.epoch = self._common_epoch(all_parts)
        self.fields = {field: GriddedVariable(each, self.epoch) for field, each in parts.items()}
        self.variables = [self.fields.get(field) for field in own]
        self._check_fields(others)

    def _has_pressure_levels(self) -> bool:
        for path in self.paths[:: len(self.paths) // _SAMPLED + 1]:
            with netcdf.reading(path):
                if on_pressure_levels(netcdf.variables(path)):
                    return True
        return False

    def _check_fields(self, others: Mapping[str, Wanted]) -> None:
        for variable in self.fields.values():
            if not variable.has_levels and variable.kind not in (limits.WIND, limits.STRESS) and others:
                raise variable.part_at(0).refuse(f"{variable.name} has no z axis")
        for field in others.keys() & self.fields.keys() if not self.in_degrees else ():
            raise self.refuse(f"its {field} can be used only on longitudes and latitudes")
        lacking = {"stress_x", "stress_y"} - self.fields.keys()
        if self.in_degrees and len(lacking) == 1 and (field := lacking.pop()) in self._wanted:
            self.remarks.warn(f"{self.setting} has only one component of the stress, so its {field} is taken as zero")

    def __str__(self) -> str:
        others = len(self.paths) - 1
        return f"{self.paths[0]}" + f" and {others} more" * bool(others)

    def refuse(self, reason: str) -> InputError:
        return self.request.refuse(self, reason)

    def _look_through(self, seeks_land: bool) -> Found:
        found: Found = {field: [] for field in self._wanted}
        idle = []
        for path in self.paths:
            with netcdf.reading(path):
                variables = netcdf.variables(path)
                if any("parpe_format" in each.group().ncattrs() for each in list(variables.values())[:1]):
                    raise self.refuse(
                        f"{path.name} holds a run's modal amplitudes; turn them into fields with parpe export"
                    )
                usable = on_pressure_levels(variables) if self.of_the_air else variables
                here = {
                    field: each for field, wanted in self._wanted.items() if (each := self._find(usable, field, wanted))
                }
                has_land = seeks_land and not self.land and self._take_land(path, variables)
            for field, (rank, name) in here.items():
                found[field].append((rank, path, name))
            idle += [path] * (not here and not has_land)
        if not any(found.values()):
            raise self._lacking(self.paths[0], min(self._wanted, key=lambda field: field not in self.request.names))
        if idle:
            self.remarks.note(
                f"{self.setting} leaves out {paths.in_words(idle)}, with none of the fields that it needs"
            )
        return {field: each for field, each in found.items() if each}

    def _take_land(self, path: Path, variables: Mapping[str, Any]) -> bool:
        """A mask that cannot be read is no reason to refuse the wind: the run's own coast then serves."""
        if found := self._find(variables, "land", LAND):
            with suppress(InputError):
                mask = StoredField(path, found[1], limits.MASK, self.request)
                self.land = mask if mask.in_degrees and reaches_the_domain(mask) else None
        return bool(self.land)

    def _find(self, variables: Mapping[str, Any], field: str, wanted: Wanted) -> tuple[int, str] | None:
        """The file's own name for a field, after its rank."""
        asked = self.request.names.get(field)
        if (asked or field) in variables:
            return 0, asked or field
        usual = [field, *wanted.usual.split(), *wanted.geographic.split() * bool(self.request.map_projection)]
        for rank, label in enumerate([re.escape(asked.lower())] if asked else usual):
            matches = [name for name, each in variables.items() if re.fullmatch(label, each.name.lower())] or [
                name for name, each in variables.items() if not asked and netcdf.text(each, "standard_name") == label
            ]
            deepest = [
                name for name in matches if variables[name].ndim == max(variables[each].ndim for each in matches)
            ]
            if len(deepest) == 1:  # its values at the surface alone may have the same standard name
                return rank, deepest[0]
        return None

    def _choose(self, found: Found, others: Mapping[str, Wanted]) -> Found:
        """Leaves out the `others` if what they stand for is there. Refuses files that lack what is needed."""
        asked, replaced = self.request.names, {"stress_x", "stress_y"} if others is WIND else {"psi"}
        # Only hourly sums of stress can be read, so a wind beside them is the safer choice.
        has_sums = any(min(each)[2].lower() in means.SUMS for each in found.values())
        prefers_others = any(asked.get(field) for field in others) or (
            has_sums and others.keys() <= found.keys() and not replaced & asked.keys()
        )
        has_others = bool(found.keys() & others.keys() and not found.keys() & replaced and asked.get("psi") != "")
        unused = replaced if prefers_others or has_others else set(others)
        needed = {field for field in self._wanted if others is not WIND or field in asked or field in others} - unused
        for field in (field for field in self._wanted if field in needed - found.keys()):
            raise self._lacking(self.paths[0], field)
        if unused is replaced and len(others.keys() & found.keys()) == 1:
            raise self.refuse(f"{' and '.join(others)} must come together")
        # Sums that stand beside a mean or an instant could only bring a refusal.
        return {
            field: [one for one in each if one[2].lower() not in means.SUMS] or each
            for field, each in found.items()
            if field not in unused
        }

    def _choose_of_the_air(self, found: Found) -> Found:
        """The geopotential stays beside the temperature, for the height of the mean air."""
        others = set(_FOR_THE_AIRS_BUOYANCY)
        has_others = bool(others & found.keys()) and ("psi" not in found or any(map(self.request.names.get, others)))
        unused = {"psi"} if has_others else others
        needed = {field for field in self._wanted if field not in others or field in self.request.names} - unused
        for field in (field for field in self._wanted if field in needed - found.keys()):
            raise self._lacking(self.paths[0], field)
        return {field: each for field, each in found.items() if field not in unused}

    def _limits_of(self, field: str, found: Found) -> limits.Limits:
        """Nothing but the name, or sea water beside it, tells a current from a wind aloft."""
        wanted, (rank, _, name) = self._wanted[field], min(found[field])
        is_of_the_sea = "temperature" in found or rank > 0 or name.lower() in wanted.geographic.split()
        is_of_the_sea &= not self.of_the_air
        return (
            limits.CURRENT
            if wanted.limits is limits.FLOW and self.request.map_projection and is_of_the_sea
            else wanted.limits
        )

    def _lacking(self, path: Path, field: str) -> InputError:
        variables, table, map_projection = netcdf.variables(path), self.request.table, self.request.map_projection
        wanted = self.request.names.get(field, field)
        if field == "psi" and map_projection:
            wanted += ", nor temperature or geopotential" if self.of_the_air else ", nor temperature and salinity"
        wanted += " on its pressure levels" * self.of_the_air
        remedy = f'Name it with {table}.variables = {{ {field} = "..." }}'
        if table.startswith("tracers."):
            return self.request.refuse(
                path, f"it has no variable {wanted}, only {', '.join(variables)[:300]}. {remedy}"
            )
        remedy += ', or with "" if it is zero'
        if table == "forcing" and not self.request.names.keys() & self._wanted and field not in WIND:
            wanted = f"of a stress{', a 10 m wind' * bool(map_projection)} or a tendency"
            remedy = 'Name those with forcing.variables = { stress_x = "...", stress_y = "..." } and the like'
        with netcdf.reading(path):
            if table != "forcing" and not self.of_the_air and (levels := other_levels(variables)):
                return self.request.refuse(
                    path, f"it lies on {levels}. Interpolate it to pressure levels or depths first"
                )
            if table != "forcing" and map_projection and not self.of_the_air:
                remedy += ". The air is read only from several pressure levels along one dimension"
            if not map_projection and any(map(kind_in_degrees, variables.values())):
                remedy += ". A file on longitudes and latitudes needs a case with domain.longitude and domain.latitude"
        return InputError(
            f"{self.setting} {path}: it has no variable {wanted}, only {', '.join(variables)[:300]}. {remedy}"
        )

    @staticmethod
    def _common_epoch(parts: list[StoredField]) -> Date | None:
        timed = [(part, part.clock.epoch) for part in parts if part.clock]
        for part, epoch in timed[1:]:
            first, own = (each.calendar or "" if each else "no dates" for each in (timed[0][1], epoch))
            if not calendars.agree(first, own):
                raise part.refuse(
                    f"its calendar ({own}) is not that of {timed[0][0].name} in {timed[0][0].path} ({first})"
                )
        return timed[0][1] if timed else None

    @property
    def times(self) -> list[Array]:
        """Of each field that has any."""
        return [each.times for each in self.fields.values() if len(each.times)]

    @property
    def first_time(self) -> float:
        """At which every field has begun."""
        return max(float(times[0]) for times in self.times if len(times) > 1 or max(map(len, self.times)) == 1)

    @property
    def span(self) -> tuple[float, float]:
        """The times that all fields cover."""
        spans = [each.span for each in self.fields.values()]
        return max(first for first, _ in spans), min(last for _, last in spans)

    @property
    def is_series(self) -> bool:
        return any(each.is_series for each in self.fields.values())
