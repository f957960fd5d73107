"""The web application that `serve` starts: the API, its documentation, the console and the portal."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from fastapi import FastAPI, Request, Response
from fastapi.responses import RedirectResponse

from edi_gateway.home.gateway import Gateway
from edi_gateway.monitoring.health import NO_ANSWER, Health, health
from edi_gateway.web.api import api_app
from edi_gateway.web.api.reference import reference_page
from edi_gateway.web.api.replies import as_json, page_of_html
from edi_gateway.web.console import console_app
from edi_gateway.web.portal import portal_app
from edi_gateway.web.size_limit import SizeLimit

_HEALTH_SECONDS = 5


def create_app(gateway: Gateway) -> FastAPI:
    app = api_app(gateway)
    reference = cache(lambda: reference_page(app.openapi()))
    checker = ThreadPoolExecutor(2, "health")  # the requests' own threads may all be waiting to write

    @app.head("/healthz", include_in_schema=False)
    @app.get(
        "/healthz",
        tags=["Runs"],
        operation_id="health",
        response_model=Health,
        summary="Whether the gateway can work",
        responses={503: {"model": Health}},
    )
    async def healthz() -> Response:
        """It needs no token. It answers 503 when the database or the disk cannot be used."""
        try:
            found = await asyncio.wait_for(
                asyncio.wrap_future(checker.submit(health, gateway)), _HEALTH_SECONDS
            )
        except TimeoutError:
            found = NO_ANSWER
        return as_json(found, 200 if found.ok else 503)

    @app.get("/docs", include_in_schema=False)
    def documentation() -> Response:
        return page_of_html(reference())

    @app.get("/", include_in_schema=False)
    def front_door(request: Request) -> Response:
        return RedirectResponse(f"{request.scope.get('root_path', '')}/console/")

    app.mount("/console", console_app(gateway))
    app.mount("/portal", portal_app(gateway))
    app.add_middleware(SizeLimit, megabytes=gateway.settings.web.upload_megabytes)
    return app
