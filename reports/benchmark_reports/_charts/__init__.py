"""Charts, written directly as SVG.

A report has a few for each instance and ends every sweep, so a chart may cost milliseconds.
Vega-Lite takes 0.1 s for each, after most of a second to start.
"""
