"""How the classes that all models share are saved. Each model's ``saved.py`` adds its own."""

from endcap.core.calendar_terms import CalendarTerms
from endcap.core.closures import Closures
from endcap.core.conventions import Conventions
from endcap.core.diagnostics import Check
from endcap.core.history import History

RECORD = "notes checks borrowed conventions"

SHARED: dict[type, str] = {
    Check: "name value status detail suspects",
    Conventions: "headers flags names categories aliases period sizes market_labels",
    History: "calendar start series columns assumed assumed_in_gaps",
    CalendarTerms: "calendar periods_per_year trend cycles weekdays holidays closures",
    Closures: "weekdays days",
}
