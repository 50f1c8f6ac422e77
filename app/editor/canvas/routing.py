"""The course of a wire. One that ran behind a node would seem to end there, so it goes round."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath, QPainterPathStroker

_TURN = 52
"""The room for a bend: about the gap between two columns of nodes."""
_CLEARANCE = 7


def route(start: QPointF, end: QPointF, nodes: Sequence[QRectF], lane: int = 0) -> QPainterPath:
    """A curve from an output to an input that keeps clear of `nodes` if it simply can.

    lane: wires with different lanes pass an obstacle at different distances.
    """
    direct = QPainterPath(start)
    _bend(direct, end)
    left, right = start.x() + _TURN, end.x() - _TURN
    between = [node for node in nodes if node.right() > left and node.left() < right]
    outline = QPainterPathStroker().createStroke(direct)
    if left >= right or not any(outline.intersects(node) for node in between):
        return direct
    margin = _CLEARANCE + 5 * lane
    levels = [start.y()]
    levels += [y for node in between for y in (node.top() - margin, node.bottom() + margin)]
    level = min(
        (y for y in levels if not any(node.top() <= y <= node.bottom() for node in between)),
        key=lambda y: round(abs(y - start.y()) + abs(y - end.y())),
    )
    detour = QPainterPath(start)
    _bend(detour, QPointF(left, level))
    detour.lineTo(right, level)
    _bend(detour, end)
    return detour


def _bend(path: QPainterPath, end: QPointF) -> None:
    start = path.currentPosition()
    run = end.x() - start.x()
    pull = QPointF(min(0.55 * run if run > 0 else 40 - 0.4 * run, 200), 0)
    path.cubicTo(start + pull, end - pull, end)
