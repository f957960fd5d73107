"""The web application that `serve` starts."""

from fastapi import FastAPI

from edi_gateway.gateway import Gateway
from edi_gateway.web.size_limit import SizeLimit


def create_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(title="EDI Gateway", docs_url=None, redoc_url=None)
    app.add_middleware(SizeLimit, megabytes=gateway.settings.web.upload_megabytes)
    return app
