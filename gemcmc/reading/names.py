"""The column names in use, among them those of lifelines, R's survival, Minitab and Weibull++."""

import re
import unicodedata
from enum import Enum, auto


class Kind(Enum):
    TIME = auto()
    LIKELY_TIME = auto()
    FAILED = auto()  # 1 means failed.
    CENSORED = auto()  # 1 means still working.
    STATE = auto()  # 1 could mean either.
    LOWER = auto()
    UPPER = auto()
    LAST_INSPECTED = auto()
    COUNT = auto()
    ENTRY = auto()
    START = auto()
    END = auto()


FLAG_KINDS = (Kind.FAILED, Kind.CENSORED, Kind.STATE)


def phrases(text: str) -> frozenset[str]:
    """Phrases separated by white space, with an underscore for a space inside one."""
    return frozenset(phrase.replace("_", " ") for phrase in text.split())


UNITS = phrases("""s sec secs second seconds ms min mins minute minutes h hr hrs hour hours d day
    days wk week weeks month months yr yrs year years cycle cycles km kilometres kilometers mi mile
    miles rev revs revolutions stunden tage zyklen heures jours horas dias""")
# Units of use that name the times only if nothing above does, since they also count other things.
USES = phrases("""kilocycles megacycles kcycles mcycles kilohours khours operations actuations
    activations starts landings flights missions trips rounds shots strokes switchings demands uses
    pages copies prints impressions charges washes insertions reversals passes kwh mwh""")

# Columns that describe a unit, so that their values are no sign of censoring or of counts.
DESCRIPTIVE = phrases("""sex gender male female group batch lot id serial unit specimen sample
    supplier vendor manufacturer site plant line machine rig operator shift model material design
    treatment trt arm rx location region temp temperature load stress voltage""")
# More of them, which are never counts, though two values in one may still be flags.
MEASURES = phrases("""no nr index row code sn position slot channel station chamber humidity rh
    pressure speed rpm current power force torque strain amplitude volts kv mpa psi level size
    length width weight mass height diameter thickness price cost dose score grade version rev mode
    cause type""")
# Columns that sort units into groups, and those that say how hard each was worked.
GROUPS = phrases("""group subset batch lot supplier vendor manufacturer site plant line rig shift
    model material design treatment trt arm variant alloy compound recipe process condition config
    configuration product temp temperature load stress voltage humidity""")
STRESSES = phrases("""temp temperature load stress voltage volts kv humidity rh pressure speed rpm
    power force torque strain amplitude vibration mpa ksi psi dose""")
# Words that label a row as no unit.
SUMMARIES = phrases("""total totals sum mean average avg median mtbf mttf summe gesamt
    gesamtergebnis mittelwert moyenne somme totale totaal suma soma promedio
    итого всего 合計 合计""")

_NAMES = {
    Kind.TIME: """time times duration durations life lives lifetime lifetimes lifespan ttf tte
        time_to_failure times_to_failure time_to_event failure_time failure_times event_time
        survival_time futime stime state_end_time time_to_f_or_s time_failed zeit lebensdauer
        laufzeit dauer temps duree tiempo duracion tempo durata tijd""",
    Kind.LIKELY_TIME: "t age mileage odometer distance runtime tenure",
    # R's survival and lifelines agree that a status or event of 1 is a failure.
    Kind.FAILED: """failed fail failure failures is_failed has_failed is_failure event events e
        event_observed event_occurred observed status fustat dead death deaths died delta broken
        uncensored not_censored number_failed ausfall ausgefallen""",
    Kind.CENSORED: """censored is_censored right_censored suspended is_suspended suspension
        suspensions survived survivor survivors alive running still_running working still_working
        not_failed unfailed number_censored number_suspended zensiert""",
    Kind.STATE: """state state_f_or_s state_s_or_f f_or_s s_or_f f_s f_c cens censor censoring
        cnsr censor_code censoring_indicator zustand etat estado""",
    Kind.LOWER: "lower lower_bound lower_limit lower_time left left_bound lb l interval_start",
    Kind.UPPER: "upper upper_bound upper_limit upper_time right right_bound ub r u interval_end",
    Kind.LAST_INSPECTED: "last_inspected last_inspection last_inspection_time",
    Kind.COUNT: """count counts n freq frequency quantity qty number_in_state number_in_group
        number_of_units num_units n_units unit_count anzahl cantidad quantite""",
    Kind.ENTRY: """entry entry_age entry_time age_at_entry ageentry entry_date date_entered
        left_truncation truncation truncation_time""",
    Kind.START: """start tstart t_start time1 start_time from begin started start_date date_started
        installed install_date installation_date date_installed installed_on in_service
        in_service_date date_in_service commissioned birth birth_date born""",
    Kind.END: """end stop tstop t_stop time2 end_time stop_time to ended end_date stop_date
        date_ended exit exit_age exit_time exit_date age_at_exit last_seen last_seen_date
        last_observed last_contact failure_date fail_date date_failed date_of_failure failed_on
        removal_date date_removed removed_on return_date death_date""",
}
# Spaces are dropped, so that "LastSeen", "last_seen" and "LASTSEEN" are one name.
_KINDS = {name.replace(" ", ""): kind for kind, names in _NAMES.items() for name in phrases(names)}
_TIME_WORDS = phrases("time times life lifetime lifetimes duration age") | {
    unit for unit in UNITS if len(unit) > 3 and unit.endswith("s")
}
_BRACKETS = re.compile(r"[(\[].*?(?:[)\]]|$)")


def words(name: str) -> list[str]:
    """The name's words in lower case, without accents or anything in brackets."""
    name = unicodedata.normalize("NFKD", name[:200])
    name = "".join(letter for letter in name if not unicodedata.combining(letter))
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", _BRACKETS.sub(" ", name))
    return re.findall(r"[^\W_]+", name.casefold())


def stem(name: str) -> str:
    """The name's words run together, without a unit at the end."""
    parts = words(name)
    if "".join(parts) not in _KINDS and len(parts) > 1 and parts[-1] in UNITS:
        parts = parts[: -2 if parts[-2] == "in" else -1]
    return "".join(parts)


def kind_of(name: str) -> Kind | None:
    parts = words(name)
    kind = _KINDS.get(stem(name))
    has_unit = bool(UNITS.intersection(re.findall(r"\w+", name[:200].lower())[1:]))
    if kind is Kind.COUNT and re.search(r"hz|rpm", name, re.I):
        return None
    if kind is Kind.FAILED and has_unit:
        return Kind.LIKELY_TIME  # As in "Failure (hours)".
    is_unit = len(parts) == 1 and len(parts[0]) > 1 and parts[0] in UNITS
    if kind is None and (is_unit or _TIME_WORDS.intersection(parts)):
        return Kind.LIKELY_TIME
    return kind
