"""Views, which turn windows of signal into the input of a network."""

from evosearch.views.compute import Alignment, Viewed, compute_view
from evosearch.views.registry import RAW, VIEWS, ViewSpec, register_view, view_columns, view_shape
from evosearch.views.view import Column, Geometry, View

__all__ = [
    "RAW",
    "VIEWS",
    "Alignment",
    "Column",
    "Geometry",
    "View",
    "ViewSpec",
    "Viewed",
    "compute_view",
    "register_view",
    "view_columns",
    "view_shape",
]
