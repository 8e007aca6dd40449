"""Where stations and focal points lie, and the bases in which their dips are told apart."""

from marchops.geometry.area import Area, layout, layout_in
from marchops.geometry.line import Line, spacing
from marchops.geometry.periodic import Periodic
from marchops.geometry.points import GRID_TOLERANCE, Layout
from marchops.geometry.taper import fall

__all__ = [
    "GRID_TOLERANCE",
    "Area",
    "Layout",
    "Line",
    "Periodic",
    "fall",
    "layout",
    "layout_in",
    "spacing",
]
