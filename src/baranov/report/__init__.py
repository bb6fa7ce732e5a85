"""Figures and the HTML page. The numbers come from `advice` and `checks`."""
