"""Swagger UI, from installed files, so that reading the docs fetches nothing from elsewhere."""

from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse, RedirectResponse

_POLICY = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"
_MEDIA = {"js": "text/javascript", "css": "text/css"}

doc_routes = APIRouter(include_in_schema=False)


@doc_routes.get("/")
def front_page() -> RedirectResponse:
    return RedirectResponse("docs")


@doc_routes.get("/docs")
def docs_page() -> HTMLResponse:
    page = get_swagger_ui_html(
        openapi_url="openapi.json",
        title="pima API",
        swagger_js_url="docs/swagger-ui-bundle.js",
        swagger_css_url="docs/swagger-ui.css",
        swagger_favicon_url="data:,",
        swagger_ui_parameters={"validatorUrl": None},  # by default it sends the schema's address to swagger.io
    )
    page.headers["Content-Security-Policy"] = _POLICY
    return page


@doc_routes.get("/docs/{name}")
def docs_file(name: Literal["swagger-ui-bundle.js", "swagger-ui.css"]) -> Response:
    content = files("fastapi_swagger.resources").joinpath(name).read_bytes()
    return Response(content, media_type=_MEDIA[name.rpartition(".")[2]])
