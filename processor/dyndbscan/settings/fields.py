"""Where an input event keeps its id, point, space, time and operation."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from dyndbscan.engine.metric import METRICS
from dyndbscan.errors import UsageError
from dyndbscan.settings.base import Settings
from dyndbscan.settings.clustering import MOST_DIMENSIONS, ShapeSettings

TimeUnit = Literal["s", "ms", "us", "ns"]


def _checked_path(path: str) -> str:
    if not path.strip():
        raise ValueError("give a field's name, or a dotted path such as position.lat")
    return path.strip()


def _split(paths: object) -> object:
    return paths.split(",") if isinstance(paths, str) else paths


FieldPath = Annotated[str, AfterValidator(_checked_path)]
FieldPaths = Annotated[tuple[FieldPath, ...], AfterValidator(lambda paths: tuple(dict.fromkeys(paths)))]


class FieldSettings(Settings):
    id_field: FieldPath = Field(default="id", description="The field with the point's id.")
    point_field: Annotated[tuple[FieldPath, ...], BeforeValidator(_split)] = Field(
        default=("point",),
        min_length=1,
        max_length=MOST_DIMENSIONS,
        description="The field with the coordinates, or one field a coordinate: lat,lon.",
    )
    space_field: FieldPath = Field(default="space", description="The field with the space's name.")
    time_field: FieldPath = Field(default="ts", description="The field with the event's time, or DATE,TIME.")
    op_field: FieldPath = Field(default="op", description="The field that says add or delete.")
    auto_id: bool = Field(default=False, description="Make every addition a new point, with an id of ours.")
    include_field: FieldPaths = Field(default=(), description="A field to publish with each membership.")
    sum_field: FieldPaths = Field(default=(), description="A field to total in each cluster's summary.")
    time_unit: TimeUnit | None = Field(
        default=None, description="The unit of epoch times. Without it, their size tells."
    )

    @property
    def date_and_time_fields(self) -> tuple[str, ...]:
        """The two paths of --time-field DATE,TIME, or none if it names one field."""
        paths = tuple(path.strip() for path in self.time_field.split(","))
        return paths if len(paths) == 2 and all(paths) else ()

    @property
    def extra_paths(self) -> tuple[str, ...]:
        """The fields that are read besides the id, the point, the space, the time and the operation."""
        return tuple(dict.fromkeys((*self.include_field, *self.sum_field, *self.date_and_time_fields)))

    @property
    def own_paths(self) -> tuple[str, ...]:
        """The fields of the id, the point, the space, the time and the operation."""
        return self.id_field, *self.point_field, self.space_field, self.time_field, self.op_field

    def known_dimensions(self, shape: ShapeSettings) -> int | None:
        """The dimensions implied by the clustering settings and --point-field. Raises if they disagree."""
        stated = shape.dimensions or METRICS[shape.metric].dimensions or len(shape.scale) or None
        listed = len(self.point_field)
        if listed == 1:
            return stated
        if stated not in (None, listed):
            implied = "--scale" if shape.scale else f"the {shape.metric} metric"
            other = "--dimensions" if shape.dimensions else implied
            raise UsageError(f"--point-field names {listed} coordinates, but {other} asks for {stated}")
        return listed

    def dimensions(self, shape: ShapeSettings) -> int:
        dimensions = self.known_dimensions(shape)
        if dimensions is None:
            raise UsageError(
                "--dimensions is required: say how many coordinates a point has, "
                "or name a field for each, as in --point-field x,y"
            )
        return dimensions
