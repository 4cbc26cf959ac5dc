"""The colours of the map."""

# Beate Tomio's Coloring Noise scheme. It is her work, and not under this project's licence.
CREDIT = "Colours: Coloring Noise by Beate Tomio, coloringnoise.com"
BAND_EDGES_DB = (35, 40, 45, 50, 55, 60, 65, 70, 75, 80)  # a band includes its lower edge
BAND_COLOURS = (
    "#82A6AD",
    "#A0BABF",
    "#B8D6D1",
    "#CEE4CC",
    "#E2F2BF",
    "#F3C683",
    "#E87E4D",
    "#CD463E",
    "#A11A4D",
    "#75085C",
    "#430A4A",
)

# The project's own, chosen to stand out from those.
SILENCE = "#E4E6E8"
OUTSIDE_AREA = "#FFFFFF"
BACKDROP = "#F1F2F3"  # of a map without a grid
INK = "#22262B"
FAINT_INK = "#666D75"
ROOF = "#FBFAF7"
SOURCES = {"road": "#1D1F24", "rail": "#0B7A3B", "industry": "#1556B0"}
BARRIER = "#00E0F0"
