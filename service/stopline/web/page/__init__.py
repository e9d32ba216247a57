"""The live page, and the report that shares its words and charts."""

from stopline.web.page.routes import add_routes

__all__ = ["add_routes"]
