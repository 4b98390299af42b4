"""Views, which turn windows of signal into the input of a network."""

from evosearch.views.alignment import ALIGNMENTS, Alignment
from evosearch.views.registry import RAW, VIEWS, has_time, register_view, view_columns, view_shape
from evosearch.views.suitable import suitable_alignments, suitable_views
from evosearch.views.transform import Transform, Viewed
from evosearch.views.view import Column, Geometry, State, View

__all__ = [
    "ALIGNMENTS",
    "RAW",
    "VIEWS",
    "Alignment",
    "Column",
    "Geometry",
    "State",
    "Transform",
    "View",
    "Viewed",
    "has_time",
    "register_view",
    "suitable_alignments",
    "suitable_views",
    "view_columns",
    "view_shape",
]
