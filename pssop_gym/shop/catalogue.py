"""The rope-shovel factory that the generator draws from. It is a reconstruction.

The paper gives the routes of the first three components; the rest are ours.
"""

STATIONS = (
    "cutting table",
    "press",
    "welding cell",
    "drilling centre",
    "furnace",
    "machining centre",
    "finishing cell",
    "paint booth",
)
_CUT, _PRESS, _WELD, _DRILL, _FURNACE, _MILL, _FINISH, _PAINT = range(len(STATIONS))

# A process's own station, and one that can stand in for it, more slowly.
PROCESSES = {
    "cutting": (_CUT, _MILL),
    "plate cutting": (_CUT, _PRESS),
    "forming": (_PRESS, _MILL),
    "forging": (_PRESS, _FURNACE),
    "welding": (_WELD, _CUT),
    "drilling": (_DRILL, _MILL),
    "boring": (_DRILL, _MILL),
    "turning": (_MILL, _DRILL),
    "milling": (_MILL, _DRILL),
    "gear cutting": (_MILL, _DRILL),
    "heat treatment": (_FURNACE, _WELD),
    "grinding": (_FINISH, _MILL),
    "surface treatment": (_FINISH, _PAINT),
    "wear coating": (_PAINT, _WELD),
    "painting": (_PAINT, _FINISH),
}

_ROUTES = {
    "boom assembly": "cutting, welding, drilling, heat treatment, painting",
    "bucket": "plate cutting, forming, welding, heat treatment, surface treatment, wear coating",
    "stick": "cutting, welding, drilling, painting",
    "bucket door": "plate cutting, forming, welding, wear coating",
    "bucket teeth": "forging, heat treatment, wear coating",
    "saddle block": "cutting, milling, boring, surface treatment",
    "hoist drum": "forming, welding, turning, heat treatment, grinding",
    "point sheave": "forging, turning, boring, surface treatment",
    "crowd pinion": "forging, gear cutting, heat treatment, grinding",
    "swing gear": "forging, turning, gear cutting, heat treatment, grinding",
    "revolving frame": "plate cutting, welding, milling, boring, surface treatment, painting",
    "crawler frame": "plate cutting, welding, boring, surface treatment, painting",
    "track shoe": "forging, drilling, heat treatment",
    "gantry": "cutting, welding, drilling, painting",
}
COMPONENTS = tuple((name, tuple(route.split(", "))) for name, route in _ROUTES.items())
