"""Presage's Spark job: spark-submit job.py SOCKET

The worker that started it sends calls over a Unix socket, one JSON object a line, and gets a line back for each.
When that socket closes, for a cancel or because the worker died, the job clears its staging folder and exits.
"""

import json
import os
import re
import socket
import sys
import threading
from typing import Any, BinaryIO

from py4j.protocol import Py4JJavaError

try:
    from session import Session
except ModuleNotFoundError as missing:
    if missing.name != "distutils":
        raise
    sys.exit("Error: Spark 3.5 needs distutils, which Python 3.12 dropped. Install setuptools for PYSPARK_PYTHON.")

CLEANUP_SECONDS = 20
LONGEST_MESSAGE = 1500


def describe_error(error: Exception) -> str:
    """The deepest cause, without Java's stack."""
    if isinstance(error, Py4JJavaError):
        cause = error.java_exception
        while cause.getCause() is not None:
            cause = cause.getCause()
        text = cause.toString()
    else:
        text = f"{type(error).__name__}: {error}"
    return re.split(r"\n\s+at |\nJVM stacktrace:", text)[0].strip()[:LONGEST_MESSAGE]


def answer(session: Session, request: dict[str, Any], channel: BinaryIO) -> None:
    try:
        reply = json.dumps({"result": getattr(session, request["call"])(**request["arguments"])}, allow_nan=False)
    except Exception as error:
        try:
            reply = json.dumps({"error": describe_error(error)})
        except Exception:
            reply = json.dumps({"error": "The Spark driver has stopped. It may have run out of memory."})
    channel.write(f"{reply}\n".encode())
    channel.flush()


def connect(socket_path: str) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(socket_path)
    except ConnectionRefusedError:
        # The worker was killed while Spark started, and left its socket behind.
        os.remove(socket_path)
        os.rmdir(os.path.dirname(socket_path))
        raise
    return connection


def main(socket_path: str) -> None:
    connection = connect(socket_path)
    session = Session()
    try:
        # Calls run in threads, so that this loop sees the socket close while Spark is busy.
        for line in connection.makefile("rb"):
            call = (session, json.loads(line), connection.makefile("wb"))
            threading.Thread(target=answer, args=call, daemon=True).start()
    finally:
        cleanup = threading.Thread(target=session.close, daemon=True)
        cleanup.start()
        cleanup.join(CLEANUP_SECONDS)
        # After a failure code spark-submit ends the driver, whatever threads it still has.
        os._exit(0 if session.is_closed else 1)


if __name__ == "__main__":
    main(sys.argv[1])
