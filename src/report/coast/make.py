"""Writes coast.bin from land-50m.json of the package world-atlas 2.0.2.

That is Natural Earth's 1:50m land, which is in the public domain, as Mike Bostock converted it.
Usage: make.py land-50m.json
"""

import json
import struct
import sys
from itertools import accumulate
from pathlib import Path

# A point is a longitude and a latitude, as little-endian 16-bit numbers of this many to a degree.
UNITS = 180
BREAK = (-32768, -32768)


def points_of(path: Path) -> list[tuple[int, int]]:
    """All lines, with a break after each and wherever one only follows the edge of the map."""
    topology = json.loads(path.read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    points: list[tuple[int, int]] = []
    for arc in topology["arcs"]:
        for x, y in accumulate(arc, lambda at, step: (at[0] + step[0], at[1] + step[1])):
            lon, lat = x * scale[0] + shift[0], y * scale[1] + shift[1]
            point = BREAK if lat < -89 else (round(lon * UNITS), round(lat * UNITS))
            if points and min(abs(point[0]), abs(points[-1][0])) >= 180 * UNITS:
                points += [] if points[-1] == BREAK else [BREAK]
            points += [] if points[-1:] == [point] else [point]
        points.append(BREAK)
    return points


if __name__ == "__main__":
    packed = b"".join(struct.pack("<2h", *point) for point in points_of(Path(sys.argv[1])))
    Path(__file__).with_name("coast.bin").write_bytes(packed)
