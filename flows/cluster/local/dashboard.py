"""Dask's dashboard, loaded when somebody first asks for it. That spares a run most of a second."""

from typing import Any


class OnDemand:
    """Stands among a scheduler's web applications, and puts the dashboard in its own place."""

    def __init__(self, scheduler: Any) -> None:
        self._scheduler, self._routes = scheduler, scheduler.http_application
        self._routes.add_application(self)

    def find_handler(self, request: Any, **options: Any) -> Any:
        from distributed.dashboard.scheduler import connect

        self._routes.applications = [app for app in self._routes.applications if app is not self]
        connect(self._routes, self._scheduler.http_server, self._scheduler)
        return self._routes.find_handler(request, **options)
