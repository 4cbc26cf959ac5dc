"""An algorithm runs in the background, but only the main thread may touch the open layers."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

T = TypeVar("T")


class _Messenger(QObject):
    asked = pyqtSignal(object)

    @pyqtSlot(object)
    def answer(self, job: Callable[[], None]) -> None:
        job()


# Made as QGIS loads the plug-in, and so in the main thread.
_messenger = _Messenger()
_messenger.asked.connect(_messenger.answer, Qt.ConnectionType.BlockingQueuedConnection)


def in_main_thread(function: Callable[..., T], *arguments: Any) -> T:
    """Unlike `postProcessAlgorithm`, this also serves an algorithm that fails or is cancelled."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        return function(*arguments)
    result: Future[T] = Future()

    def job() -> None:
        try:
            result.set_result(function(*arguments))
        except Exception as error:
            result.set_exception(error)

    _messenger.asked.emit(job)
    return result.result(timeout=0)
