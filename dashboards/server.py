"""The dashboard as an ASGI application: guards, sign-in and error pages around the routes."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import FastAPI, Form, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from dashboards import routes, site_routes
from dashboards.access import COOKIE, SESSION_S, Gate
from dashboards.pages import render
from dashboards.site_health import Fleet
from schemas.decisions import DecisionError
from schemas.errors import ConfigError, WattkeepError
from schemas.operation import WorkspaceConfig
from schemas.workspace import Workspace

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def _refusal(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException):
        status, message, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        fields = ", ".join(str(problem["loc"][-1]) for problem in error.errors())
        status, message = 400, f"The request has a missing or wrong value for: {fields}."
    else:
        wrong_call = 409 if isinstance(error, DecisionError) else 400
        status, message = wrong_call if isinstance(error, ConfigError) else 500, str(error)
    path = request.url.path
    if path.startswith("/api/") or "/files/" in path:
        return JSONResponse({"detail": message}, status, headers)
    if status == 401:
        return RedirectResponse("/sign-in", 303)
    title = "That was refused" if request.method == "POST" else "This page cannot be shown"
    site_id = request.path_params.get("site_id")
    is_below = site_id in request.app.state.workspace.site_ids() and path != f"/sites/{site_id}"
    back = getattr(request.state, "back", f"/sites/{site_id}" if is_below else "/")
    return HTMLResponse(render("message.html", title=title, message=message, back=back), status)


def create_app(workspace: Workspace, config: WorkspaceConfig) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(title="Wattkeep", docs_url=None, redoc_url=None, openapi_url=None)
    gate = Gate(workspace, config.server)
    app.state.workspace, app.state.gate = workspace, gate
    app.state.fleet, app.state.fleet_page = Fleet(workspace, config.schedule), (None, "")
    for kind in (HTTPException, RequestValidationError, WattkeepError):
        app.add_exception_handler(kind, _refusal)

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        try:
            gate.check_origin(request)
        except HTTPException as error:
            response: Response = Response(error.detail, error.status_code, media_type="text/plain")
        else:
            response = await proceed(request)
        is_static = request.url.path.startswith("/static/")
        response.headers.update(
            {**_HEADERS, "Cache-Control": "no-cache" if is_static else "no-store"}
        )
        return response

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/sign-in", response_class=HTMLResponse)
    def sign_in_page() -> str:
        return render("sign_in.html", failed=False)

    @app.post("/sign-in")
    def sign_in(
        request: Request, name: Annotated[str, Form()], password: Annotated[str, Form()]
    ) -> Response:
        if (cookie := gate.sign_in(request, name, password)) is None:
            return HTMLResponse(render("sign_in.html", failed=True), 403)
        response = RedirectResponse("/", 303)
        secure = request.headers.get("origin", "").startswith("https:")
        response.set_cookie(COOKIE, cookie, SESSION_S, httponly=True, samesite="lax", secure=secure)
        return response

    @app.post("/sign-out")
    def sign_out(request: Request) -> Response:
        gate.sign_out(request)
        return RedirectResponse("/sign-in", 303)

    app.mount("/static", StaticFiles(packages=[("dashboards", "static")]))
    app.include_router(routes.router)
    app.include_router(site_routes.router)
    return app
