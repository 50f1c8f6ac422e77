"""The adapter to NodeGraphQt 0.6.44: no other file imports it or works around it.

We use its viewer and items: panning, selection, wires, cutting and splicing. Its graph
model, undo stack, clipboard and search are left out, as the engine's flow is the one model.
"""

import os
import sys
import types
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PySide6.QtCore import QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QPainterPath,
    QPainterPathStroker,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QFrame, QGraphicsItem, QGraphicsView

from .routing import route


@contextmanager
def _importable() -> Iterator[None]:
    """Lend it `distutils`, which left Python in 3.12, for its test that Qt is 5.10 or later."""
    os.environ["QT_PREFERRED_BINDING"] = "PySide6"
    version = types.ModuleType("distutils.version")
    vars(version)["LooseVersion"] = lambda text: [int(part) for part in text.split(".")]
    is_lent = sys.modules.setdefault(version.__name__, version) is version
    try:
        yield
    finally:
        if is_lent:
            del sys.modules[version.__name__]


with _importable():
    from NodeGraphQt.constants import PipeEnum, PortTypeEnum, ViewerEnum
    from NodeGraphQt.qgraphics.node_abstract import AbstractNodeItem
    from NodeGraphQt.qgraphics.pipe import PipeItem
    from NodeGraphQt.qgraphics.port import PortItem
    from NodeGraphQt.widgets.viewer import NodeViewer

LEAST_ZOOM, MOST_ZOOM = 0.15, 2.5
_FIT_MARGIN = 4
"""The pixels that Qt's fitInView keeps free."""


class GraphNode(AbstractNodeItem):  # type: ignore[misc]
    """A box that can be selected and moved."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        # Its own setter strips the name and puts it, unescaped, in a tooltip.
        self._properties.update(name=name, id=name)


class GraphPort(PortItem):  # type: ignore[misc]
    """A connector; wires end at the middle of its bounding rectangle."""

    def __init__(self, node: GraphNode, *, is_input: bool) -> None:
        super().__init__(node)
        self.is_input = is_input
        self.port_type = (PortTypeEnum.IN if is_input else PortTypeEnum.OUT).value


class GraphWire(PipeItem):  # type: ignore[misc]
    """A curve between two ports, in colours of our own."""

    def __init__(self, colour: QColor, lit: QColor, *, dashed: bool = False, lane: int = 0) -> None:
        self._lane = lane
        self._inks = colour.getRgb(), lit.getRgb()
        self._dashes = (PipeEnum.DRAW_TYPE_DASHED if dashed else PipeEnum.DRAW_TYPE_DEFAULT).value
        super().__init__()
        self.setCacheMode(QGraphicsItem.CacheMode.NoCache)

    def join(self, output: GraphPort, target: GraphPort) -> None:
        self.set_connections(output, target)
        self.draw_path(target, output)

    def shape(self) -> QPainterPath:
        # Its own is 2 pixels wide, yet takes in all the area under the curve.
        stroker = QPainterPathStroker()
        stroker.setWidth(12)
        return stroker.createStroke(self.path())

    def reset(self) -> None:
        self.set_pipe_styling(self._inks[0], 2, self._dashes)

    def activate(self) -> None:
        self.set_pipe_styling(self._inks[self.isSelected()], 4, self._dashes)

    def highlight(self) -> None:
        self.set_pipe_styling(self._inks[1], 4, self._dashes)

    def hoverLeaveEvent(self, event: object) -> None:
        if not self.isSelected():
            self.reset()

    def _draw_path_horizontal(
        self, port: GraphPort, one: QPointF, other: QPointF, _: object
    ) -> None:
        start, end = (other, one) if port.is_input else (one, other)
        column = QRectF(start.x(), start.y() - 1e5, end.x() - start.x(), 2e5).normalized()
        near = self.scene().items(column, Qt.ItemSelectionMode.IntersectsItemBoundingRect)
        nodes = [item.sceneBoundingRect() for item in near if isinstance(item, GraphNode)]
        self.setPath(route(start, end, nodes, self._lane))

    def _draw_direction_pointer(self) -> None:
        self._dir_pointer.hide()


class GraphViewer(NodeViewer):  # type: ignore[misc]
    """The viewer, with the usual keys and a zoom that a resize leaves alone."""

    # When the user pans or zooms.
    steered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._middle_in_window = QPointF()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.scene().grid_mode = ViewerEnum.GRID_DISPLAY_NONE.value
        self.scene().setItemIndexMethod(self.scene().ItemIndexMethod.NoIndex)
        # A hidden menu bar of its own would compete with the window's for the Alt key.
        self._ctx_menu_bar.deleteLater()

    @property
    def zoom(self) -> float:
        return float(self.transform().m11())

    @property
    def centre(self) -> QPointF:
        return QPointF(*self.scene_center())

    def look_at(self, centre: QPointF, zoom: float) -> None:
        zoom = min(max(zoom, LEAST_ZOOM), MOST_ZOOM)
        size = self.viewport().size()
        area = QRectF(0, 0, *(max(side - _FIT_MARGIN, 1) / zoom for side in size.toTuple()))
        area.moveCenter(centre)
        self.set_scene_rect(area.getRect())

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        factor = min(max(factor, LEAST_ZOOM / self.zoom), MOST_ZOOM / self.zoom)
        fixed = self.centre if about is None else about
        self.look_at(fixed + (self.centre - fixed) / factor, self.zoom * factor)
        self.steered.emit()

    def set_background(self, colour: QColor) -> None:
        self.scene().background_color = colour.getRgb()
        self.resetCachedContent()

    def items_at(self, position: QPoint, kind: type[Any]) -> list[Any]:
        return self._items_near(self.mapToScene(position), kind)

    def resizeEvent(self, event: QResizeEvent) -> None:
        # Its own zooms in a little at every resize. Here the nodes stay where they are.
        zoom, before = self.zoom, self._middle_in_window
        self._middle_in_window = self.mapTo(self.window(), QRectF(self.rect()).center())
        QGraphicsView.resizeEvent(self, event)
        self.look_at(self.centre + (self._middle_in_window - before) / zoom, zoom)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if turn.x() or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._set_viewer_pan(-(turn.x() or turn.y()) / self.zoom, 0)
        else:
            self.zoom_by(1.0012 ** turn.y(), self.mapToScene(event.position().toPoint()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        # It tracks modifiers by key events, and so misses a release while a dialog has the focus.
        held, keys = event.modifiers(), Qt.KeyboardModifier
        self.ALT_state = bool(held & keys.AltModifier)
        self.SHIFT_state = bool(held & (keys.ShiftModifier | keys.ControlModifier))
        self.COLLIDING_state = False
        if event.button() != Qt.MouseButton.RightButton:
            super().mousePressEvent(_WithOldNames(event))
            self.MMB_state = event.button() == Qt.MouseButton.MiddleButton

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(_WithOldNames(event))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.SHIFT_state:
            # Qt would take the release for a click of its own, and undo the toggle.
            event.setModifiers(Qt.KeyboardModifier.ControlModifier)
        super().mouseReleaseEvent(_WithOldNames(event))
        self.clear_key_state()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        QGraphicsView.keyPressEvent(self, event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        QGraphicsView.keyReleaseEvent(self, event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        QGraphicsView.focusInEvent(self, event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        QGraphicsView.focusOutEvent(self, event)

    def sceneMousePressEvent(self, event: object) -> None:
        """Its own wiring refuses silently, and deletes a wire that is merely clicked."""

    def _set_viewer_pan(self, pos_x: float, pos_y: float) -> None:
        super()._set_viewer_pan(pos_x, pos_y)
        self.steered.emit()

    def _items_near(self, pos: QPointF, item_type: type[Any] | None = None, *_: int) -> list[Any]:
        # Its own looks only above and to the left of the pointer.
        reach = QPointF(2, 2) / self.zoom
        found = self.scene().items(QRectF(pos - reach, pos + reach))
        return [item for item in found if isinstance(item, item_type or QGraphicsItem)]


class _WithOldNames(QMouseEvent):
    """It calls accessors that Qt 6 warns about."""

    def __init__(self, event: QMouseEvent) -> None:
        places = event.position(), event.globalPosition()
        super().__init__(event.type(), *places, event.button(), event.buttons(), event.modifiers())

    def pos(self) -> QPoint:
        return self.position().toPoint()

    def x(self) -> int:
        return self.pos().x()
