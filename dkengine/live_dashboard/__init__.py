"""`dk.dashboard`: widgets and live plots for a notebook or a Panel app of one's own."""

from dkengine.live_dashboard.dashboard_layout import Dashboard, dashboard

__all__ = ["Dashboard", "dashboard"]
