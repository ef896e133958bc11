"""The words that planners put over their columns, and what each may mean."""

import re
from collections.abc import Mapping
from typing import NamedTuple

# In each entry the first heading is the proper one, and wins over the rest.
_SURE = {
    "job": "job, part, component, order, work order, item, product, workpiece, auftrag, teil",
    "step": "step, sequence, seq, operation sequence, op seq, stage, position, routing step, "
    "operation no, operation number, op no, op number, op nr, operation id, schritt, arbeitsgang",
    "operation": "operation, op, process, task, activity",
    "machine": "machine, work centre, work center, workstation, station, resource, equipment, "
    "maschine, arbeitsplatz",
    "duration": "duration, time, processing time, process time, proc time, run time, "
    "operation time, cycle time, hours, minutes, dauer",
    "earliest": "earliest, earliest due, earliest finish, earliest completion, earliest delivery, "
    "window start, window from, due from, due start",
    "latest": "latest, latest due, latest finish, latest completion, latest delivery, "
    "window end, window to, due to, due until, due end, deadline, not after",
    "due": "due, due time, due by, due on, delivery, termin, liefertermin",
}
# These headings give way to `_SURE`. If such a column is unreadable, loading only warns.
_LIKELY = {
    "job": "production order, manufacturing order, shop order, project, article, wo, mo, "
    "fertigungsauftrag, artikel, of, ordre, orden, trabajo",
    "step": "vorgang, étape, paso",
    "machine": "machines, eligible machines, allowed machines, possible machines, machine list, "
    "machine options, work centres, work centers, resources, wc, maschinen, poste, máquina",
    "duration": "run, run hours, processing, dur, machining time, standard time, std time, "
    "total time, total duration, lot time, piece time, unit time, cycle, zeit, laufzeit, "
    "bearbeitungszeit, stückzeit, planned hours, planned time, days, durée, duración, "
    "seconds, stunden, minuten",
    "due": "need date, need by, needed by, date needed, required date, required by, date required, "
    "promise date, promised, ship date, ship by, shipping date, request date, requested date, "
    "target date, date due, customer due, finish by, complete by, deliver by, fällig, fällig am, "
    "lieferdatum, bedarfstermin, endtermin, délai",
    "release": "release, release time, earliest start, earliest start time, not before, "
    "start not before, start after, available, available from, available at, available time, "
    "material available, ready, ready time, ready at, arrival, arrival time, freigabe, "
    "frühester start, verfügbar ab",
    "weight": "weight, job weight, priority weight, penalty weight, tardiness weight, gewichtung",
    "priority": "priority, prio, job priority, order priority, rank, urgency, importance, "
    "priorität",
    "after": "after, predecessor, predecessors, predecessor job, pred, depends on, dependency, "
    "dependencies, requires, prerequisite, prerequisites, preceded by, waits for, vorgänger",
    "before": "successor, successors, goes into, used in, next assembly, nachfolger",
    "quantity": "quantity, qty, order quantity, order qty, lot size, batch size, lot qty, "
    "batch qty, pieces, pcs, no of pieces, number of pieces, menge, stückzahl, losgröße, "
    "quantité, cantidad",
    "setup": "setup, setup time, setup hours, setup duration, preparation time, prep time, "
    "s/u, rüstzeit, rüsten, réglage",
    "family": "family, product family, part family, setup family, setup group, setup class, "
    "colour, color, farbe, familie",
    "changeover": "changeover, changeover time, changeover duration, umrüstzeit",
    "capacity": "capacity, no of machines, number of machines, num machines, machine count, "
    "machine qty, identical machines, parallel machines, anzahl maschinen",
    "status": "status, state, operation status, op status, step status, progress, done, completed",
    "started": "start, start time, started, started at, actual start, actual start time, beginn",
    "finished": "finished, finished at, actual end, actual finish, actual end time, end, end time",
}
FIELDS = tuple(_SURE | _LIKELY)
UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec secs second sek sekunden secondes segundos",
        "minutes": "min mins minute minuten minutos",
        "hours": "h hr hrs hour stunde stunden heure heures hora horas",
        "days": "d day tage jours días",
        "weeks": "wk week wochen semaines semanas",
    }.items()
    for spelling in (unit, *spellings.split())
}
_SUFFIXES = ("id", "no", "nr", "number", "name", "code", "date")
MOMENTS = ("earliest", "latest", "due", "release", "started", "finished")
_PER_PIECE = re.compile(
    r"(?:/|\b(?:per|je|pro))[ _]?(?:piece|pc|pcs|part|unit|item|ea|stück|stk)\b\.?|\beach\b"
)
_PER_LOT = re.compile(r"(?:/|\b(?:per|je|pro))[ _]?(?:lot|batch|order|job|los)\b")
_MASS = re.compile(r"\b(kgs?|kilo\w*|lbs?|pounds?|g|grams?|t|tons?|tonnes?|oz|net|gross)\b")

# A column that is not used may still look as if it should be: a pattern, what the plan then
# ignores, and the field that would read it.
_SUSPECTS = (
    (r"change.?over|clean|umrüst", "changeovers", "changeover"),
    (r"set.?up|rüst|\bprep", "set-ups", "setup"),
    (
        r"transport|\bmove|transfer|queue|\bwait|\blag|delay|\bcool|\bcur(e|ing)|\bdry|overlap",
        "time between operations",
        None,
    ),
    (r"operator|worker|labou?r|crew|\btool|fixture", "people and tools", None),
    (
        r"efficien|\boee|scrap|yield|uptime|utili[sz]|(?<!material )availability",
        "speeds and losses",
        None,
    ),
    (r"\balt(ernat\w*)?\b", "other machines, unless they are listed in the machine's cell", None),
    (
        r"shift|calendar|downtime|mainten|schicht",
        "working hours, unless --shifts or --closed gives them",
        None,
    ),
    (r"(material|raw|stock).*(qty|quantity|amount)", "materials", None),
    (r"%|percent|remaining|(qty|quantity).?(done|complete)", "work that is partly done", None),
    (
        r"qty|quanti[td]|cantid|ilo[sś]|\baa?ntal|menge|anzahl|lot.?size|batch.?size|pieces|\bpcs|"
        r"\bunits|\bstk\b|amount|demand",
        "quantities",
        "quantity",
    ),
    (r"predec|preced|depend|\bafter|prereq|vorgäng", "jobs that wait for others", "after"),
    (r"parent|success|assembl|\bbom\b", "jobs that wait for others", "before"),
    (
        r"status|\bdone|complete|progress|actual",
        "what is finished or under way",
        "status",
    ),
    (
        r"^(?=.*availab).*(machines|resources|stations|cent(re|er)s|capacity)",
        "how many machines there are, or which",
        "capacity",
    ),
    (
        r"^(?=.*(availab|ready)).*(machine|resource|station|cent(re|er))|hours avail|able hours",
        "when machines can work, unless --shifts or --closed gives it",
        None,
    ),
    (r"releas|availab|ready|arriv|start|earliest|begin|\beta\b", "when jobs can start", "release"),
    (r"\bdue|deadline|deliver|promis|\bneed|termin|latest|\bship|\bdate|datum", "due dates", "due"),
    (r"prio|weight|\brank|urgen|importan|\brush|penalt", "which jobs matter more", "weight"),
    (r"capacit|parallel|machines", "identical machines", "capacity"),
    (r"famil", "changeovers", "family"),
    (r"time|hours|minutes|duration|zeit", "those times", "duration"),
)


class Meaning(NamedTuple):
    field: str | None
    unit: str | None  # of time
    sure: bool  # the heading is a proper one, or the user chose it
    per_piece: bool | None  # for a time, if the heading says


def meaning(heading: str, chosen: Mapping[str, str]) -> Meaning:
    """Return what a tidy heading means. `chosen` maps fields to headings, as --column does."""
    full = heading[:200].casefold().replace("_", " ")
    per_piece = None
    if _PER_LOT.search(full) or re.search(r"\b(total|lot|batch|gesamt)", full):
        per_piece = False
    elif _PER_PIECE.search(full) or re.search(r"\b(piece|unit|cycle|stück)", full):
        per_piece = True
    text = _PER_LOT.sub(" ", _PER_PIECE.sub(" ", full))
    words = re.findall(r"[^\W_]+", text)
    unit = UNITS.get(words[-1]) if words else None
    for field, wanted in chosen.items():
        if " ".join(wanted.split()).casefold() == heading[:200].casefold():
            return Meaning(field, unit, True, per_piece)
    for sure, known, words_used in ((True, _SURE_FIELDS, full), (False, _ALL_FIELDS, text)):
        if found := next((known[form] for form in _forms(words_used) if form in known), None):
            is_other_date = squeeze(full).endswith("date") and found not in MOMENTS  # "Order date"
            taken = found in chosen or is_mass(heading) or is_other_date
            return Meaning(None if taken else found, unit, sure, per_piece)
    only_a_rate = per_piece and unit and len(words) == 1 and "duration" not in chosen  # "min/pc"
    return Meaning("duration" if only_a_rate else None, unit, False, per_piece)


def suspicion(heading: str) -> tuple[str, str | None] | None:
    """Return what the plan may lack if this column is unused, and the field that would read it."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading[:200]).casefold()
    found = ((what, field) for pattern, what, field in _SUSPECTS if re.search(pattern, text))
    return None if is_mass(heading) else next(found, None)


def is_mass(heading: str) -> bool:
    text = heading[:200].casefold().replace("_", " ")
    return "weight" in text and bool(_MASS.search(text))


def squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _forms(heading: str) -> list[str]:
    """Return a heading's forms: as it is, and without brackets, a unit, or a word such as "no"."""
    words = re.findall(r"[^\W_]+", heading)
    forms = [squeeze(heading), squeeze(re.sub(r"\(.*\)|\[.*\]", "", heading))]
    if words and words[-1] in UNITS:
        forms.append("".join(words[:-1]).removesuffix("in"))
    return forms + [form.removesuffix(suffix) for form in forms for suffix in _SUFFIXES]


def _by_heading(headings: dict[str, str]) -> dict[str, str]:
    return {squeeze(h): field for field, listed in headings.items() for h in listed.split(", ")}


_SURE_FIELDS = _by_heading(_SURE)
_ALL_FIELDS = _by_heading(_LIKELY) | _SURE_FIELDS
