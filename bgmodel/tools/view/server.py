"""Serve the page's routes. Only the user's own browser, at the printed address, may use them."""

import hmac
import secrets
import socket
from importlib.resources import files
from typing import Any

from flask import Blueprint, Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from bgmodel.core.errors import BgmodelError, SettingError, UnavailableError
from bgmodel.core.text import printable

from .session import OutOfDate, Session

HOST = "127.0.0.1"
LARGEST_REQUEST = 2**20  # bytes
TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Handler(WSGIRequestHandler):
    timeout = 60  # seconds for which a connection may be silent

    def log(self, *_: Any) -> None:
        """Log nothing, since the lines would hold the token."""


def listening_server(session: Session, port: int = 0) -> tuple[BaseWSGIServer, str]:
    """Return a server that listens but does not answer yet, and its address.

    Port 0 is any free one.
    """
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise UnavailableError(f"port {port} cannot be used; give another --port") from error
    with listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = _app(session, f"{HOST}:{port}", token)
        server = make_server(HOST, port, app, True, request_handler=_Handler, fd=listener.fileno())
    return server, f"http://{HOST}:{port}/{token}/"


def _app(session: Session, host: str, token: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
    app.register_blueprint(_routes(session), url_prefix=f"/{token}")

    @app.before_request
    def admit() -> None:
        headers, given = request.headers, request.path.removeprefix("/").partition("/")[0]
        if not (
            hmac.compare_digest(given.encode(errors="replace"), token.encode())
            and headers.get("Host") == host
            and headers.get("Origin", f"http://{host}") == f"http://{host}"
            and headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        ):
            abort(403, "paste the whole address that bgmodel printed into the address bar")
        if (request.content_length or 0) > LARGEST_REQUEST:
            abort(413)

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.errorhandler(BgmodelError)
    def explain(error: BgmodelError) -> tuple[Response, int]:
        return jsonify(error=printable(error)), 409 if isinstance(error, OutOfDate) else 400

    return app


def _routes(session: Session) -> Blueprint:
    """Define the routes. Every change answers with the new state."""
    routes = Blueprint("page", __name__)
    assets = {each.name: each.read_bytes() for each in (files(__package__) / "static").iterdir()}

    @routes.before_request
    def check_version() -> None:
        if "version" in request.args:
            session.check_version(request.args["version"])

    @routes.get("/")
    @routes.get("/<name>")
    def asset(name: str = "index.html") -> Response:
        if name not in assets:
            abort(404)
        return Response(assets[name], mimetype=TYPES[name.rpartition(".")[2]])

    @routes.get("/state")
    def state() -> Response:
        return jsonify(_as_text(session.state()))

    @routes.get("/result")
    def result() -> Response:
        return Response(session.result_picture(), mimetype="image/png")

    @routes.get("/filled")
    def filled() -> Response:
        """Send a PNG overlay that tints the places whose pixels were invented."""
        return Response(session.filled_picture(), mimetype="image/png")

    @routes.get("/frames/<int:number>")
    def frame(number: int) -> Response:
        return _frame_response(*session.frame_picture(number))

    @routes.get("/overlays/<int:number>")
    def overlay(number: int) -> Response:
        return _frame_response(*session.overlay_picture(number, request.args.get("key")))

    @routes.post("/start")
    def start() -> Response:
        session.start()
        return state()

    @routes.post("/cancel")
    def cancel() -> Response:
        for worker in session.workers.values():
            worker.cancel()
        return state()

    @routes.post("/edits")
    def add_edit() -> Response:
        session.add_edit(_body())
        return state()

    @routes.delete("/edits/<int:number>")
    def undo(number: int) -> Response:
        session.undo(number)
        return state()

    @routes.post("/redo")
    def redo() -> Response:
        session.redo()
        return state()

    @routes.post("/parameters")
    def set_parameters() -> Response:
        session.set_parameters(_body())
        return state()

    @routes.post("/save")
    def save() -> Response:
        session.save()
        return state()

    return routes


def _frame_response(picture: bytes, seconds: float | None) -> Response:
    """Return a JPEG response, with the frame's time in the video as a header."""
    headers = {} if seconds is None else {"Frame-Time": str(seconds)}
    return Response(picture, mimetype="image/jpeg", headers=headers)


def _body() -> dict[str, Any]:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    if not isinstance(body, dict):
        raise SettingError("the request is not a JSON object")
    return body


def _as_text(value: Any) -> Any:
    """Spell out, throughout a JSON value, any character that could reorder a line or break it."""
    if isinstance(value, dict):
        return {key: _as_text(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_as_text, value)]
    return printable(value) if isinstance(value, str) else value
