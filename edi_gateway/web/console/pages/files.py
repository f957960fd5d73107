from edi_gateway.web.console.routing import Routes

routes = Routes()
