"""What is known of Paris, so that it needs no key: its stations, its sources and the paper's view."""

from streetair.core.config import View

TIMEZONE = "Europe/Paris"
VIEW = View(lat=48.8580073, lon=2.3342828, zoom=13, size=(1253, 1168), crop=(1000, 800))
SOURCES = ("lcsqa", "open_meteo", "paris_counts")

# Airparif's code, name, latitude, longitude, kind, and the national code that LCSQA uses.
STATIONS = (
    ("OPERA", "Place de l'Opéra", 48.870274, 2.332500, "traffic", "FR04118"),
    ("BONAP", "Rue Bonaparte", 48.856388, 2.335278, "traffic", "FR04071"),
    ("ELYS", "Champs-Élysées", 48.868890, 2.311944, "traffic", "FR04031"),
    ("PA07", "Paris 7e", 48.857200, 2.293300, "background", "FR04060"),
    ("PA13", "Paris 13e", 48.828610, 2.360278, "background", "FR04037"),
    ("PA18", "Paris 18e", 48.891666, 2.346667, "background", "FR04004"),
    ("BASCH", "Place Victor Basch", 48.827778, 2.327500, "traffic", "FR04012"),
    ("PA12", "Paris 12e", 48.837223, 2.393900, "background", "FR04014"),
    ("CELES", "Quai des Célestins", 48.852780, 2.360556, "traffic", "FR04141"),
    ("HAUS", "Boulevard Haussmann", 48.873333, 2.330278, "traffic", "FR04131"),
    ("BP_EST", "Périphérique Est", 48.838615, 2.412781, "traffic", "FR04329"),
    ("PA15L", "Stade Lenglen", 48.830387, 2.269889, "background", "FR04179"),
    ("SOULT", "Boulevard Soult", 48.837960, 2.408061, "traffic", "FR04135"),
    ("PA01H", "Paris 1er Les Halles", 48.862120, 2.344616, "background", "FR04055"),
    ("AUT", "Périphérique Auteuil", 48.849520, 2.253411, "traffic", ""),  # its national code is unconfirmed
)
