"""The HTML pages. The numbers come from `advice` and `checks`, and the figures from `plots`."""
