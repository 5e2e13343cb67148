"""Small SUMO networks, written without SUMO."""

from cmath import rect
from itertools import permutations
from math import radians

WIDTH = 3.5


def _shape(*points):
    return " ".join(f"{p.real:.2f},{p.imag:.2f},{z:.2f}" for p, z in points)


def _edge(name, start, end, shapes, speed, width=WIDTH):
    lanes = "".join(
        f'\n  <lane id="{name}_{i}" index="{i}" speed="{speed}" width="{width}" shape="{shape}"/>'
        for i, shape in enumerate(shapes)
    )
    return f'<edge id="{name}" from="{start}" to="{end}">{lanes}\n</edge>'


def _link(start, start_lane, end, end_lane):
    return f'<connection from="{start}" to="{end}" fromLane="{start_lane}" toLane="{end_lane}"/>'


def _net(parts, offset="0,0"):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<net>", f'<location netOffset="{offset}"/>']
    return "\n".join([*lines, *parts, "</net>", ""])


def star(arms, length=70.0, mouth=14.0, slope=0.0, width=WIDTH, centre=0j, offset="0,0"):
    """Arms around one node. `arms` maps degrees from east to (lanes in, lanes out)."""
    parts = []
    for angle, counts in arms.items():
        out = rect(1, radians(angle))
        for name, count, side in ((f"in{angle}", counts[0], 1j), (f"out{angle}", counts[1], -1j)):
            shapes = []
            for index in range(count):  # SUMO counts from the kerb
                across = side * (count - index - 0.5) * width
                ends = [out * (reach + across) for reach in (mouth + length, mouth)]
                ends = ends if side == 1j else ends[::-1]
                shapes.append(_shape(*((centre + p, slope * p.real) for p in ends)))
            nodes = (angle, "C") if side == 1j else ("C", angle)
            parts += [_edge(name, *nodes, shapes, 13.89, width)] if count else []
    for a, b in permutations(arms, 2):
        if arms[b][1]:
            parts += [
                _link(f"in{a}", i, f"out{b}", min(i, arms[b][1] - 1)) for i in range(arms[a][0])
            ]
    return _net(parts, offset)


def with_u_turn(network, angle):
    """A `star` in which the inner lane of one arm may turn back."""
    link = _link(f"in{angle}", 0, f"out{angle}", 0).replace("/>", ' dir="t"/>')
    return network.replace("</net>", link + "</net>")


def on_ramp():
    """A motorway of two lanes, and a ramp that runs beside it for 150 m and then just ends."""

    def lanes(start, end, count):
        ys = [-WIDTH * (count - 1 - i) * 1j for i in range(count)]
        return [_shape((start + y, 0), (end + y, 0)) for y in ys]

    ramp = _shape((-250 - 40j, 0), (-60 - 10j, 0), (-2 - 7j, 0))
    return _net(
        [
            _edge("before", "a", "b", lanes(-300, -2, 2), 30),
            _edge("ramp", "r", "b", [ramp], 22),
            _edge("beside", "b", "c", lanes(2, 152, 3), 30),
            _edge("after", "c", "d", lanes(156, 300, 2), 30),
            _link("ramp", 0, "beside", 0),
            *(_link("before", i, "beside", i + 1) for i in range(2)),
            *(_link("beside", i + 1, "after", i) for i in range(2)),
        ]
    )


CROSSROADS = star(dict.fromkeys((0, 90, 180, 270), (1, 1)))
