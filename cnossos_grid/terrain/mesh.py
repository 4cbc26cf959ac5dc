"""Local edits to a triangulation, with exact arithmetic on whole-number coordinates."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Edge = tuple[int, int]


class Mesh:
    """Anticlockwise triangles, seen from their corners.

    Edits touch a small part of a large mesh, so a vertex is copied out of the arrays into Python
    objects only when it is first needed.
    """

    def __init__(self, xy: Integers, triangles: Integers) -> None:
        self._xy, self._triangles = xy, triangles
        corners = np.argsort(triangles.ravel(), kind="stable")
        triangle, corner = np.divmod(corners, 3)
        self._opposite = triangles[triangle[:, None], np.array([[1, 2], [2, 0], [0, 1]])[corner]]
        self._first = np.searchsorted(triangles.ravel()[corners], np.arange(len(xy) + 1))
        self._stars: dict[int, dict[int, int]] = {}
        self._points: dict[int, list[int]] = {}

    def star(self, a: int) -> dict[int, int]:
        """{b: c} for every triangle (a, b, c)."""
        if a not in self._stars:
            self._stars[a] = dict(self._opposite[self._first[a] : self._first[a + 1]].tolist())
        return self._stars[a]

    def point(self, a: int) -> list[int]:
        if a not in self._points:
            self._points[a] = self._xy[a].tolist()
        return self._points[a]

    def turn(self, a: int, b: int, c: int) -> int:
        """Twice the area of the triangle; positive if c lies left of the line from a to b."""
        (ax, ay), (bx, by), (cx, cy) = self.point(a), self.point(b), self.point(c)
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    def dot(self, a: int, b: int, c: int, d: int) -> int:
        """The scalar product of the vectors from a to b and from c to d."""
        (ax, ay), (bx, by), (cx, cy), (dx, dy) = map(self.point, (a, b, c, d))
        return (bx - ax) * (dx - cx) + (by - ay) * (dy - cy)

    def remove(self, a: int, b: int, c: int) -> None:
        del self.star(a)[b], self.star(b)[c], self.star(c)[a]

    def triangles(self) -> Integers:
        copied = np.zeros(len(self._xy), bool)
        copied[list(self._stars)] = True
        # A triangle is taken from wherever its lowest vertex is kept.
        edited = [
            (a, b, c) for a, star in self._stars.items() for b, c in star.items() if a < min(b, c)
        ]
        untouched = self._triangles[~copied[self._triangles.min(axis=1)]]
        return np.concatenate([untouched, np.array(edited, np.int64).reshape(-1, 3)])

    def force_edge(self, a: int, b: int) -> list[Edge]:
        """Make the line from a to b a chain of triangle sides, and return them.

        Sloan (1993), "A fast algorithm for generating constrained Delaunay triangulations". The
        line must not cross one that was forced before.
        """
        chain = []
        while a != b:
            crossed, reached = self._cross(a, b)
            self._restore_delaunay(self._flip_away(crossed, a, reached))
            chain.append((a, reached))
            a = reached
        return chain

    def _cross(self, a: int, b: int) -> tuple[list[Edge], int]:
        """The sides crossed from a towards b, up to the first vertex on the way, and that one."""
        for right, left in self.star(a).items():
            for neighbour in (right, left):
                if self.turn(a, b, neighbour) == 0 and self.dot(a, b, a, neighbour) > 0:
                    return [], neighbour
            if self.turn(a, b, right) < 0 < self.turn(a, b, left):
                break
        crossed = []
        while True:
            crossed.append((right, left))
            ahead = self.star(left)[right]
            side = self.turn(a, b, ahead)
            if side == 0:
                return crossed, ahead
            right, left = (right, ahead) if side > 0 else (ahead, left)

    def _flip_away(self, crossed: list[Edge], a: int, b: int) -> list[Edge]:
        """Flip until no side crosses the line from a to b. Returns the other new sides."""
        queue, new = deque(crossed), []
        while queue:
            p, q = queue.popleft()
            r, s = self.star(p)[q], self.star(q)[p]
            if self.turn(r, s, p) * self.turn(r, s, q) >= 0:  # not convex yet
                queue.append((p, q))
                continue
            self._flip(p, q, r, s)
            if self.turn(a, b, r) * self.turn(a, b, s) < 0:
                queue.append((r, s))
            elif {r, s} != {a, b}:
                new.append((r, s))
        return new

    def _restore_delaunay(self, sides: list[Edge]) -> None:
        changed = True
        while changed:
            changed = False
            for index, (p, q) in enumerate(sides):
                r, s = self.star(p)[q], self.star(q)[p]
                if self._in_circle(p, q, r, s):
                    self._flip(p, q, r, s)
                    sides[index], changed = (r, s), True

    def _flip(self, p: int, q: int, r: int, s: int) -> None:
        """Replace the triangles (p, q, r) and (q, p, s) by the two on the other diagonal."""
        self.remove(p, q, r)
        self.remove(q, p, s)
        for a, b, c in ((r, p, s), (s, q, r)):
            self.star(a)[b], self.star(b)[c], self.star(c)[a] = c, a, b

    def _in_circle(self, a: int, b: int, c: int, d: int) -> bool:
        return (
            self.dot(d, a, d, a) * self.turn(d, b, c)
            + self.dot(d, b, d, b) * self.turn(d, c, a)
            + self.dot(d, c, d, c) * self.turn(d, a, b)
        ) > 0


def side_keys(first: Integers, second: Integers) -> Integers:
    """One number per directed side."""
    return first << 32 | second


def neighbours_of(triangles: Integers) -> Integers:
    """The triangle across the side opposite each corner, or -1."""
    first, second = triangles[:, [1, 2, 0]].ravel(), triangles[:, [2, 0, 1]].ravel()
    keys, reverse = side_keys(first, second), side_keys(second, first)
    order = np.argsort(keys)
    twin = order[np.minimum(np.searchsorted(keys[order], reverse), len(keys) - 1)]
    return np.where(keys[twin] == reverse, twin // 3, -1).reshape(-1, 3)


def turns(a: Integers, b: Integers, c: Integers) -> Integers:
    """`Mesh.turn` for arrays of points."""
    return (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]
